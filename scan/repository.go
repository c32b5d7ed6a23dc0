package scan

import (
	"context"
	"errors"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/disk"
)

// Repository is a CVS repository on a host.
type Repository struct {
	Source
	Path  string // absolute, as the administrator names it
	Route Route  // from "/" to its top
	Admin *cvsroot.Admin
	// LockDir is the route to config's LockDir. Its Err is set if there is none.
	LockDir Route
	// Unread maps the files of CVSROOT that could not be read to the cause. It has
	// ".." if the repository is on a mount whose ACLs cannot be read.
	Unread map[string]error
	// Survey is nil for a snapshot of version 1.
	Survey *Survey

	files   map[string]string // redacted, by path inside CVSROOT
	namings func() []Naming
	kept    *keptUses // nil if the history file itself is to be read
	attrs   map[string]posixmodel.Attr
	// sections are the paths that config's section headers name.
	sections []string
}

var errNoLockDir = errors.New("no usable LockDir is set")

// Open reads the repository that root names, in any local spelling of $CVSROOT.
func (s *Source) Open(ctx context.Context, root string) (*Repository, error) {
	name, err := s.absolute(root)
	if err != nil {
		return nil, err
	}
	r := &Repository{Source: *s, Route: s.Resolve(name), Unread: map[string]error{}, files: map[string]string{}}
	r.Path = displayPath(name, r.Route)
	if err := r.recognise(); err != nil {
		return nil, err
	}
	if live, isLive := s.backend.(disk.Backend); isLive {
		if err := live.HiddenACLs(r.Route.Path); err != nil {
			r.Unread[".."] = err
		}
	}
	raw := r.readAdminFiles(ctx)
	if err := r.lookUpLogins(ctx, raw[cvsroot.PasswdFile]); err != nil {
		return nil, err
	}
	r.redact(raw)
	r.Survey = newSurvey()
	r.Survey.open = true
	r.parseAdminFiles()
	r.namings = r.namingsOnce()
	var keys []string
	for _, l := range r.Admin.Logins {
		keys = append(keys, l.Account)
	}
	if _, err := r.Learn(ctx, IDs{Users: keys}); err != nil {
		return nil, err
	}
	if err := r.finishSurvey(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

// redact keeps the files of CVSROOT without their hashes. A word that has the
// shape of one is a name if an account has it, or if it starts a line both in
// passwd and in readers or writers.
func (r *Repository) redact(raw map[string]string) {
	inTable, inList := map[string]bool{}, map[string]bool{}
	for file, text := range raw {
		for line := range strings.Lines(text) {
			name, _, hasFields := strings.Cut(strings.ToLower(cvsroot.Visible(line)), ":")
			switch {
			case file == cvsroot.PasswdFile && hasFields:
				inTable[name] = true
			case file == cvsroot.CvsauthFile && hasFields:
				inTable[cvsroot.Visible(strings.TrimLeft(strings.TrimPrefix(name, "user"), " ="))] = true
			case cvsroot.ListMeant(file) != "":
				inList[name] = true
			}
		}
	}
	isName := func(name string) bool {
		_, isAccount := r.Accounts.FindUser(name)
		return isAccount || inTable[strings.ToLower(name)] && inList[strings.ToLower(name)]
	}
	for name, text := range raw {
		r.files[name] = cvsroot.Redact(name, text, isName)
	}
}

// lookUpLogins asks the name service for the accounts that passwd maps to.
func (r *Repository) lookUpLogins(ctx context.Context, passwd string) error {
	var keys []string
	for line := range strings.Lines(passwd) {
		// Capitals keep a misplaced hash off getent's command line; such
		// names are asked for once the file has been redacted.
		if f := strings.SplitN(cvsroot.Visible(line), ":", 4); len(f) > 2 && f[2] == strings.ToLower(f[2]) {
			keys = append(keys, f[2])
		}
	}
	_, err := r.Learn(ctx, IDs{Users: keys})
	return err
}

// AdminFile resolves a path inside CVSROOT.
func (r *Repository) AdminFile(name string) Route {
	return r.Resolve(path.Join(r.Path, cvsroot.Dir, name))
}

func (r *Repository) readAdminFiles(ctx context.Context) map[string]string {
	found := &adminLister{}
	r.walk(ctx, r.AdminFile(".").Path, found, Parallel)
	if attic := r.AdminFile("Attic"); attic.IsDir() {
		found.prefix = "Attic/"
		r.walk(ctx, attic.Path, found, Parallel)
	}
	if found.err != nil {
		r.Unread["."] = found.err
	}
	// These are asked for by name, since a commit in CVSROOT hides each from
	// a listing for an instant.
	names := append(found.names, cvsroot.ConfigFile, cvsroot.PasswdFile, cvsroot.ReadersFile, cvsroot.WritersFile)
	slices.Sort(names)
	texts, total, lines := map[string]string{}, 0, 0
	for _, name := range slices.Compact(names) {
		route := r.AdminFile(name)
		text, err := r.read(route, maxAdminFileSize)
		for try := 0; try < 5 && (Route{Err: err}).Missing() && r.justMovedAside(name); try++ {
			time.Sleep(5 * time.Millisecond)
			text, err = r.read(r.AdminFile(name), maxAdminFileSize)
		}
		total, lines = total+len(text), lines+strings.Count(text, "\n")
		switch {
		case (Route{Err: err}).Missing():
		case err != nil:
			r.Unread[name] = err
		case total > maxAdminBytes || lines > maxAdminLines:
			r.Unread[name] = errors.New("with it, the files in CVSROOT pass the limit of 16 MiB or 100,000 lines")
			total, lines = total-len(text), lines-strings.Count(text, "\n")
		default:
			texts[name] = text
		}
	}
	return texts
}

// justMovedAside reports whether CVS may be between renaming a file of CVSROOT
// to its backup and putting the new one in place.
func (r *Repository) justMovedAside(name string) bool {
	return r.IsLive() && r.AdminFile(".#"+name).Err == nil && r.AdminFile(name+",v").Err == nil
}

type adminLister struct {
	prefix string
	names  []string
	err    error
}

func (l *adminLister) Visit(e *Entry) Visitor {
	// A directory is worth reporting only where CVS expects a file.
	odd := e.Attr.Kind == posixmodel.Dir && cvsroot.IsAuthTable(e.Name)
	if cvsroot.Wanted(e.Name) && !odd && !e.Transient() && (l.prefix == "" || cvsroot.IsAuthTable(e.Name)) {
		l.names = append(l.names, l.prefix+e.Name)
	}
	return nil
}

func (l *adminLister) Done(err error) { l.err = errors.Join(l.err, err) }

func (r *Repository) parseAdminFiles() {
	r.Admin = cvsroot.Parse(r.files, r.env())
	r.followScripts()
	r.resolveAdminFiles()
}

func (r *Repository) env() cvsroot.Env {
	return cvsroot.Env{
		Root: r.Path, IsThisHost: r.isThisHost,
		SameRoot: func(other string) bool {
			r.sections = append(r.sections, other)
			route := r.Resolve(other)
			return path.IsAbs(other) && route.Err == nil && route.Path == r.Route.Path
		},
		Home: func(name string) (string, bool) {
			u, ok := r.Accounts.User(name)
			return u.Home, ok
		},
	}
}

func (r *Repository) resolveAdminFiles() {
	r.attrs = map[string]posixmodel.Attr{}
	for _, name := range []string{cvsroot.ConfigFile, cvsroot.ReadersFile, cvsroot.WritersFile} {
		r.attrs[name] = r.AdminFile(name).Entry.Attr
	}
	r.LockDir = Route{Err: errNoLockDir}
	if s := r.Admin.Config.LockDir; path.IsAbs(s.Path) && !s.PerUser {
		r.LockDir = r.Resolve(s.Path)
	}
}

// AdminAttr returns the attributes of config, readers or writers, which decide
// whether CVS can read them.
func (r *Repository) AdminAttr(name string) posixmodel.Attr { return r.attrs[name] }

// AdminFiles lists the files of CVSROOT that were read.
func (r *Repository) AdminFiles() []string { return slices.Sorted(maps.Keys(r.files)) }
