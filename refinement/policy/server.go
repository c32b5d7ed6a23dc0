package policy

import (
	"fmt"
	"path"

	"github.com/pelletier/go-toml/v2/unstable"
)

// Server is what a version 2 policy says about the server as a whole.
type Server struct {
	// Account is the one that pserver runs as, if that is not root.
	Account Ref
	// LockDir is the path that CVSROOT/config must give, and that a repair may change.
	LockDir Ref
	// Backup are the accounts that may and must be able to read every file.
	Backup []Ref
	// ReadOnly says that every cvs runs with -R, and so takes no lock.
	ReadOnly bool
}

func (p *parser) parseServer(v *value) {
	if v == nil {
		return
	}
	p.needsVersion2(v.line, "[server]")
	p.only(v, "account", "lock_dir", "backup", "read_only")
	p.Server.ReadOnly = p.is(v.child("read_only"), unstable.Bool, "true or false", "read_only = true") &&
		v.child("read_only").text == "true"
	p.Server.Account = p.ref(v.child("account"))
	for _, item := range p.oneOrMore(v.child("backup"), "name an account, or take the line out") {
		p.Server.Backup = append(p.Server.Backup, p.ref(item))
	}
	if dir := v.child("lock_dir"); dir != nil {
		name := rawBytes(p.text(dir))
		if !path.IsAbs(name) {
			p.fail(dir.line, fmt.Sprintf("%q is not an absolute path", name), `for example: lock_dir = "/var/lib/cvs-locks"`)
		}
		p.Server.LockDir = Ref{path.Clean(name), dir.line}
	}
}
