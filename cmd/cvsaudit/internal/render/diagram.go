package render

import (
	"slices"
	"unicode/utf8"
)

// diagram is a small directed graph, laid out in rows for an SVG.
type diagram struct {
	Width, Height int
	Boxes         []box
	Lines         []line
	Arrows        bool
}

type box struct {
	Label, Detail string
	Row           int
	X, Y, W       int // X and Y are the centre
}

type line struct {
	From, To int // indexes into Boxes
	Bad      bool
	X1, Y1   int
	CX, CY   int // the control point of its curve
	X2, Y2   int
}

const (
	boxHeight = 44
	rowPitch  = 80
	boxGap    = 24
	charWidth = 8
	// A larger diagram would have to shrink on paper until it could not be read.
	mostWidth, mostHeight = 1100, 1000
)

// layOut places the boxes, each row centred, and the lines between them. It
// returns nil for a diagram that is empty, or too large for a page.
func (d *diagram) layOut() *diagram {
	var widths []int
	for i := range d.Boxes {
		b := &d.Boxes[i]
		for len(widths) <= b.Row {
			widths = append(widths, boxGap)
		}
		b.W = 24 + max(charWidth*utf8.RuneCountInString(b.Label), (charWidth-1)*utf8.RuneCountInString(b.Detail))
		b.X, b.Y = widths[b.Row]+b.W/2, b.Row*rowPitch+boxHeight/2+2
		widths[b.Row] += b.W + boxGap
	}
	if widths == nil {
		return nil
	}
	d.Width, d.Height = slices.Max(widths), (len(widths)-1)*rowPitch+boxHeight+4
	// A line that skips a row bows out to the side, and needs room there.
	bows := func(l line) bool {
		return max(d.Boxes[l.From].Row-d.Boxes[l.To].Row, d.Boxes[l.To].Row-d.Boxes[l.From].Row) > 1
	}
	if slices.ContainsFunc(d.Lines, bows) {
		d.Width += 2 * rowPitch
	}
	if d.Width > mostWidth || d.Height > mostHeight {
		return nil
	}
	for i := range d.Boxes {
		d.Boxes[i].X += (d.Width - widths[d.Boxes[i].Row]) / 2
	}
	for i := range d.Lines {
		l := &d.Lines[i]
		from, to := d.Boxes[l.From], d.Boxes[l.To]
		down, side := 1, 0
		if to.Row < from.Row {
			down = -1
		}
		if d.Arrows {
			side = 12 * down // opposite arrows run side by side
		}
		l.X1, l.Y1, l.X2, l.Y2 = from.X+side, from.Y+down*boxHeight/2, to.X+side, to.Y-down*boxHeight/2
		l.CX, l.CY = (l.X1+l.X2)/2, (l.Y1+l.Y2)/2
		if bows(*l) {
			l.CX = d.Width/2 + down*(d.Width-rowPitch)
		}
	}
	return d
}

func (b box) Left() int { return b.X - b.W/2 }
func (b box) Top() int  { return b.Y - boxHeight/2 }
