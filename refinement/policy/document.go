package policy

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"cvsaudit/scan/inert"
)

// value is a TOML value that knows its line, which decoding into structs would
// lose.
type value struct {
	kind  unstable.Kind
	key   string
	line  int
	text  string   // of a scalar
	items []*value // of an array, or of a table in the order written
}

// child returns the entry of a table, or nil.
func (v *value) child(key string) *value {
	if v == nil {
		return nil
	}
	if i := slices.IndexFunc(v.items, func(c *value) bool { return c.key == key }); i >= 0 {
		return v.items[i]
	}
	return nil
}

// toUTF8 undoes what editors do to a file: byte-order marks and UTF-16.
func toUTF8(data []byte) []byte {
	var fallback transform.Transformer = transform.Nop
	if len(data) >= 2 && (data[0] == 0) != (data[1] == 0) {
		order := unicode.LittleEndian
		if data[0] == 0 {
			order = unicode.BigEndian
		}
		fallback = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()
	}
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(fallback), data); err == nil {
		data = decoded
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
}

// parseDocument returns the top table of a TOML text.
func parseDocument(data []byte) (*value, *Error) {
	data = toUTF8(data)
	lines := bytes.Split(data, []byte("\n"))
	if i := slices.IndexFunc(lines, func(l []byte) bool { return !utf8.Valid(l) }); i >= 0 {
		return nil, &Error{Line: i + 1, Cause: "the text is not UTF-8", Advice: "save the file as UTF-8"}
	}
	// The full decoder finds what the bare parser does not: repeated keys,
	// impossible dates.
	if err := toml.Unmarshal(data, new(map[string]any)); err != nil {
		return nil, syntaxError(err, lines)
	}
	var d document
	d.parser.Reset(data)
	top := &value{kind: unstable.Table}
	for table := top; d.parser.NextExpression(); {
		switch n := d.parser.Expression(); n.Kind {
		case unstable.Table:
			table = d.descend(top, n)
		case unstable.ArrayTable:
			array := d.descend(top, n)
			table = &value{kind: unstable.Table, line: d.line}
			array.kind, array.items = unstable.Array, append(array.items, table)
		default:
			d.fill(d.descend(table, n), n.Value())
		}
	}
	return top, nil
}

// lookAlikes names the characters that word processors and web pages put in place
// of plain ones.
var lookAlikes = map[rune]string{
	'\u00a0': "a no-break space", '\u202f': "a narrow no-break space", '\u2009': "a thin space", '\u3000': "a wide space",
	'\u200b': "a zero-width space", '\ufeff': "a byte-order mark", '\u2013': "a dash", '\u2014': "a dash",
	'\u2018': "a curly quote", '\u2019': "a curly quote", '\u201c': "a curly quote", '\u201d': "a curly quote",
}

// syntaxError words the decoder's error. The decoder takes the first byte of a
// character for the whole, so a character beyond ASCII is named here.
func syntaxError(err error, lines [][]byte) *Error {
	e := &Error{
		Cause:  inert.Text(strings.TrimPrefix(err.Error(), "toml: ")),
		Advice: `a policy is TOML: names and paths go in straight quotes, as in "src/lib" = "staff"`,
	}
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return e
	}
	var column int
	e.Line, column = decodeErr.Position()
	if e.Line > len(lines) {
		return e
	}
	line := lines[e.Line-1]
	if r, size := utf8.DecodeRune(line[min(column-1, len(line)):]); size > 1 {
		e.Cause = fmt.Sprintf(
			"%s (%U) cannot stand outside quotes", cmp.Or(lookAlikes[r], "the character "+strconv.QuoteRune(r)), r,
		)
	}
	if bytes.ContainsRune(line, '\u00a0') {
		e.Advice = "the line holds a no-break space; type a plain one"
	}
	return e
}

type document struct {
	parser       unstable.Parser
	offset, line int // of the last key or string seen
}

func (d *document) advance(n *unstable.Node) {
	to := max(d.offset, int(n.Raw.Offset))
	d.line = max(d.line, 1) + bytes.Count(d.parser.Data()[d.offset:to], []byte("\n"))
	d.offset = to
}

// descend follows n's dotted key from table, making tables on the way.
func (d *document) descend(table *value, n *unstable.Node) *value {
	for keys := n.Key(); keys.Next(); {
		d.advance(keys.Node())
		if table.kind == unstable.Array {
			table = table.items[len(table.items)-1]
		}
		next := table.child(string(keys.Node().Data))
		if next == nil {
			next = &value{kind: unstable.Table, key: string(keys.Node().Data), line: d.line}
			table.items = append(table.items, next)
		}
		table = next
	}
	return table
}

func (d *document) fill(v *value, n *unstable.Node) {
	if n.Kind != unstable.InlineTable {
		v.kind, v.text = n.Kind, string(n.Data)
	}
	for children := n.Children(); children.Next(); {
		child := children.Node()
		if n.Kind == unstable.InlineTable {
			d.fill(d.descend(v, child), child.Value())
			continue
		}
		d.advance(child)
		item := &value{kind: unstable.Table, key: v.key, line: d.line}
		d.fill(item, child)
		v.items = append(v.items, item)
	}
}
