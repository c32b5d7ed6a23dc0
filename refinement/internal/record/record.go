// Package record packs numbers and strings into the values of a spool. They never leave the
// process, so a reader takes them in the order in which they were written, and checks nothing.
package record

import "encoding/binary"

// Writer builds one value.
type Writer []byte

// Numbers appends numbers.
func (w *Writer) Numbers(numbers ...int64) {
	for _, n := range numbers {
		*w = binary.AppendVarint(*w, n)
	}
}

// Texts appends strings.
func (w *Writer) Texts(texts ...string) {
	for _, text := range texts {
		w.Numbers(int64(len(text)))
		*w = append(*w, text...)
	}
}

// Reader is what is left of a value.
type Reader string

// Number takes a number.
func (r *Reader) Number() int64 {
	n, size := binary.Varint([]byte((*r)[:min(len(*r), binary.MaxVarintLen64)]))
	*r = (*r)[size:]
	return n
}

// Text takes a string.
func (r *Reader) Text() string {
	length := r.Number()
	text := (*r)[:length]
	*r = (*r)[length:]
	return string(text)
}
