package render

import (
	"bufio"
	"fmt"
	"strings"

	"github.com/olekukonko/tablewriter"
	"github.com/olekukonko/tablewriter/pkg/twwidth"
	"github.com/olekukonko/tablewriter/renderer"
	"github.com/olekukonko/tablewriter/tw"
)

// table writes columns without borders. The first row is the heading.
func table(w *bufio.Writer, rows [][]string) error {
	var text strings.Builder
	t := tablewriter.NewTable(&text,
		tablewriter.WithRenderer(renderer.NewBlueprint(tw.Rendition{
			Borders: tw.BorderNone, Symbols: tw.NewSymbols(tw.StyleNone),
			Settings: tw.Settings{Separators: tw.SeparatorsNone, Lines: tw.LinesNone},
		})),
		tablewriter.WithPadding(tw.Padding{Right: "  ", Overwrite: true}),
		tablewriter.WithRowAutoWrap(tw.WrapNone),
	)
	if err := t.Bulk(rows); err != nil {
		return err
	}
	if err := t.Render(); err != nil {
		return err
	}
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
	return nil
}

// longTable is table for more rows than should be held at once. It asks for each row twice.
func longTable(w *bufio.Writer, rows int, cells func(row int) []string) {
	widths := make([]int, len(cells(0)))
	for row := range rows {
		for column, cell := range cells(row) {
			widths[column] = max(widths[column], twwidth.Width(cell))
		}
	}
	for row := range rows {
		line := ""
		for column, cell := range cells(row) {
			line += cell + strings.Repeat(" ", widths[column]+2-twwidth.Width(cell))
		}
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
}

// wrap breaks text into lines of about width columns.
func wrap(text string, width int) string {
	var b strings.Builder
	column := 0
	for _, word := range strings.Fields(text) {
		if column > 0 && column+1+len(word) > width {
			b.WriteByte('\n')
			column = 0
		} else if column > 0 {
			b.WriteByte(' ')
			column++
		}
		b.WriteString(word)
		column += len(word)
	}
	return b.String()
}
