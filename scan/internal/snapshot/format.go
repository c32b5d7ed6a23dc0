// Package snapshot reads and writes the snapshot format, which docs/formats.md
// describes. What goes into a snapshot is package scan's choice.
package snapshot

import "cvsaudit/scan/accounts"

const (
	magic   = "cvsaudit-snapshot"
	version = 1
)

// Header says what was looked at.
type Header struct{ Path, OS, Sysroot string }

// Contents is all that a snapshot holds beside its header and its entries.
type Contents struct {
	Accounts *accounts.Table
	Files    map[string]string // redacted, by path inside CVSROOT
	Unread   map[string]error
	Namings  []Naming
}

// Naming is a file with the directories in which it names something. All says
// that it may name anything.
type Naming struct {
	File string
	Dirs []string
	All  bool
}
