package scan

import (
	"context"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"cvsaudit/scan/cvsroot"
)

// Survey is what an audit learns from the contents of files, beyond those that
// cvsroot parses. It holds no hash and no text of theirs.
type Survey struct {
	// Edits are the files of CVSROOT that differ from their ,v files.
	Edits []cvsroot.Edit
	// Passwords holds cvsroot.NoPassword or cvsroot.Hash for each system account that
	// a password opens. It is gathered only with SystemAuth on.
	Passwords       map[string]cvsroot.Password
	PasswordsUnread bool
	// NoAdminGroup names the group that would restrict cvs admin, if the host lacks it.
	NoAdminGroup string
	// ReadOnly says that every pserver found for the repository runs with -R. It is
	// gathered only with no LockDir.
	ReadOnly bool
	// Servers are those that serve the repository. UnknownServers are the files of those whose
	// roots could not all be worked out.
	Servers        []Server
	UnknownServers []string

	// hostNames are the names in config that mean this host.
	hostNames []string
	// scripts holds what each program or searched directory leads to, by its path.
	scripts map[string]cvsroot.Script
	// open says that files may still be read. It is false for a snapshot.
	open bool
}

func newSurvey() *Survey {
	return &Survey{Passwords: map[string]cvsroot.Password{}, scripts: map[string]cvsroot.Script{}}
}

func (r *Repository) finishSurvey(ctx context.Context) error {
	r.Survey.open = false
	r.compareWithHeads()
	if err := r.lookUpHistoryUsers(ctx); err != nil {
		return err
	}
	if r.Admin.Config.SystemAuth {
		r.readPasswords()
	}
	if err := r.findServers(ctx); err != nil {
		return err
	}
	return r.findAdminGroup(ctx)
}

// isThisHost does without the resolver: a name is this host's if it is the host's
// name, or shares a line of /etc/hosts with that.
func (r *Repository) isThisHost(name string) bool {
	s := r.Survey
	if s == nil || !s.open || slices.Contains(s.hostNames, name) {
		return s != nil && slices.Contains(s.hostNames, name)
	}
	written, _ := r.text("/etc/hostname", maxAdminFileSize)
	own := strings.Fields(strings.ToLower(written))
	if running, err := os.Hostname(); err == nil && r.IsLive() {
		own = append(own, strings.ToLower(running))
	}
	hosts, _ := r.text("/etc/hosts", maxAdminFileSize)
	aliases := slices.Clone(own)
	for line := range strings.Lines(strings.ToLower(hosts)) {
		line, _, _ = strings.Cut(line, "#")
		if names := strings.Fields(line); slices.ContainsFunc(names, func(n string) bool { return slices.Contains(own, n) }) {
			aliases = append(aliases, names[1:]...)
		}
	}
	if slices.Contains(aliases, strings.ToLower(name)) {
		s.hostNames = append(s.hostNames, name)
	}
	return slices.Contains(s.hostNames, name)
}

func (r *Repository) compareWithHeads() {
	total := 0
	for _, name := range cvsroot.Rebuilt(r.Admin.Checkoutlist) {
		if !filepath.IsLocal(name) || r.Unread[name] != nil {
			continue
		}
		edit, differs, size := r.compareWithHead(name, total)
		// A commit writes the ,v file a moment before it checks the file out.
		for try := 0; try < 4 && differs && edit.Unknown == "" && r.IsLive() && len(r.Survey.Edits) == 0; try++ {
			time.Sleep(25 * time.Millisecond)
			edit, differs, _ = r.compareWithHead(name, total)
		}
		total += size
		if differs {
			r.Survey.Edits = append(r.Survey.Edits, edit)
		}
	}
}

func (r *Repository) compareWithHead(name string, readSoFar int) (_ cvsroot.Edit, differs bool, size int) {
	history, file := r.AdminFile(name+",v"), r.AdminFile(name)
	if history.Missing() {
		return cvsroot.Edit{}, false, 0
	}
	if readSoFar > maxHistoryBytes {
		return cvsroot.Edit{File: name, Unknown: "the ,v files of CVSROOT pass the limit of 64 MiB"}, true, 0
	}
	rcs, err := r.read(history, maxAdminFileSize)
	if err == nil && rcs == "" {
		return cvsroot.Edit{}, false, 0 // it has no revision to bring back
	}
	text := ""
	if err == nil && !file.Missing() {
		text, err = r.read(file, maxAdminFileSize)
	}
	if err != nil {
		return cvsroot.Edit{File: name, Unknown: err.Error()}, true, 0
	}
	edit, differs := cvsroot.CompareWithHead(name, text, !file.Missing(), rcs, r.env())
	return edit, differs, len(rcs)
}

// readPasswords keeps, of each account's password field, only whether it can match.
func (r *Repository) readPasswords() {
	const shortestHash = 13
	for _, file := range []string{"/etc/passwd", "/etc/shadow"} {
		text, err := r.text(file, maxAccountsSize)
		r.Survey.PasswordsUnread = r.Survey.PasswordsUnread || err != nil && !(Route{Err: err}).Missing()
		for line := range strings.Lines(text) {
			fields := strings.SplitN(line, ":", 3)
			if _, exists := r.Accounts.User(fields[0]); !exists || len(fields) < 3 {
				continue
			}
			switch field := fields[1]; {
			case field == "":
				r.Survey.Passwords[fields[0]] = cvsroot.NoPassword
			case len(field) >= shortestHash && !strings.ContainsAny(field[:1], "!*"):
				r.Survey.Passwords[fields[0]] = cvsroot.Hash
			}
		}
	}
}

// findAdminGroup looks for the group without which every committer may use cvs admin.
// Its name is compiled into cvs.
func (r *Repository) findAdminGroup(ctx context.Context) error {
	const usual, debian = "cvsadmin", "_cvsadmin"
	if _, err := r.Learn(ctx, IDs{Groups: []string{usual, debian}}); err != nil {
		return err
	}
	names := []string{usual, debian}
	routes := r.Program("cvs")
	program, _ := r.read(routes[len(routes)-1], maxProgramSize) // without it, either name will do
	if strings.Contains(program, debian+"\x00") {
		names = names[1:]
	} else if strings.Contains(program, usual+"\x00") {
		names = names[:1]
	}
	if !slices.ContainsFunc(names, func(name string) bool { _, exists := r.Accounts.Group(name); return exists }) {
		r.Survey.NoAdminGroup = names[0]
	}
	return nil
}

// aclPaths returns the paths whose existence cvs_acls asks about.
func (r *Repository) aclPaths() (paths []string) {
	if acls := r.Admin.ACLs[cvsroot.CvsaclFile]; acls != nil {
		for _, line := range acls.Lines {
			for _, name := range line.Paths {
				paths = append(paths, path.Join(r.Path, name), path.Join(r.Path, name)+",v")
			}
		}
	}
	return paths
}
