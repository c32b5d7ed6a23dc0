// Package snapshot reads and writes the snapshot format, which docs/formats.md
// describes. What goes into a snapshot is package scan's choice.
package snapshot

import "cvsaudit/scan/accounts"

const (
	magic   = "cvsaudit-snapshot"
	version = 2
)

// Header says what was looked at.
type Header struct {
	Path, OS, Sysroot string
	// Version1 says that it has no facts, not that none was found.
	Version1 bool
}

// Contents is all that a snapshot holds beside its header and its entries.
type Contents struct {
	Accounts *accounts.Table
	Files    map[string]string // redacted, by path inside CVSROOT
	Unread   map[string]error
	Namings  []Naming
	Facts    []Fact
}

// Fact is one record of what files hold.
type Fact struct {
	Kind  FactKind
	Words []string
}

// FactKind is a fact's first word.
type FactKind string

// The kinds of fact.
const (
	HostName        FactKind = "host"
	Edit            FactKind = "edit"
	Uncompared      FactKind = "uncompared"
	ScriptUse       FactKind = "script"
	ScriptUnknown   FactKind = "script-sources-unknown"
	ACLScript       FactKind = "acl-script"
	Password        FactKind = "password"
	PasswordsUnread FactKind = "passwords-unread"
	NoAdminGroup    FactKind = "no-admin-group"
	ReadOnly        FactKind = "read-only"
	Server          FactKind = "server"
	ServerRoot      FactKind = "server-root"
	ServerPlace     FactKind = "server-place"
	ServerUnknown   FactKind = "server-unknown"
	History         FactKind = "history"
	Use             FactKind = "use"
)

// wordsIn says how many words follow each kind.
var wordsIn = map[FactKind]int{
	HostName:        1,
	Edit:            3,
	Uncompared:      2,
	ScriptUse:       4,
	ScriptUnknown:   1,
	ACLScript:       2,
	Password:        2,
	PasswordsUnread: 0,
	NoAdminGroup:    1,
	ReadOnly:        0,
	Server:          4,
	ServerRoot:      1,
	ServerPlace:     1,
	ServerUnknown:   1,
	History:         4,
	Use:             6,
}

// Naming is a file with the directories in which it names something. All says
// that it may name anything.
type Naming struct {
	File string
	Dirs []string
	All  bool
}
