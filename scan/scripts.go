package scan

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/tree"
)

// Locate is Program for any path that a trigger depends on.
func (r *Repository) Locate(u cvsroot.Use) []Route {
	if u.Along == nil {
		return r.Program(u.Path)
	}
	var dirs []string
	for _, dir := range u.Along {
		if dir == "" {
			dirs = append(dirs, searchPath...)
		} else {
			dirs = append(dirs, dir)
		}
	}
	return r.along(dirs, u.Path)
}

// followScripts adds to each trigger what its scripts and searched directories lead
// to, one level deep.
func (r *Repository) followScripts() {
	for i := range r.Admin.Triggers {
		t := &r.Admin.Triggers[i]
		for _, u := range t.Uses {
			script := r.scriptAt(u)
			r.follow(t, u, script)
			switch {
			case script.ACLFile != "":
				t.ACLFile = script.ACLFile
			case t.ACLFile != "" || !strings.Contains(path.Base(u.Path), "cvs_acls"):
			case r.Admin.ACLs[cvsroot.AvailFile] != nil && r.Admin.ACLs[cvsroot.CvsaclFile] == nil:
				t.ACLFile = cvsroot.AvailFile
			default:
				t.ACLFile = cvsroot.CvsaclFile
			}
		}
	}
}

// follow adds what the script, or the directory, at one of a trigger's uses leads to.
func (r *Repository) follow(t *cvsroot.Trigger, u cvsroot.Use, script cvsroot.Script) {
	if script.SourcesUnknown && t.Unresolved == "" {
		t.Unresolved = "runs a script that sources a file through a variable"
	}
	for _, next := range script.Uses {
		next.Optional, next.Via = next.Optional || u.Optional, u.Path
		switch {
		case next.Kind == cvsroot.Writes:
			t.Logs = append(t.Logs, next.Path)
			continue
		case next.Kind == cvsroot.Interprets && u.Kind != cvsroot.Runs:
			continue
		case next.Kind == cvsroot.Interprets:
			next.Kind = cvsroot.Runs
		case path.IsAbs(next.Path) || u.Dir == "":
		case !path.IsAbs(u.Dir) || strings.Contains(u.Dir, "$"):
			continue
		default:
			next.Path = tree.Join(u.Dir, next.Path)
		}
		t.Uses = append(t.Uses, next)
		if next.Kind != cvsroot.Searches {
			continue
		}
		for _, library := range r.scriptAt(next).Uses {
			library.Via = next.Path
			t.Uses = append(t.Uses, library)
		}
	}
}

func (r *Repository) scriptAt(u cvsroot.Use) cvsroot.Script {
	routes := r.Locate(u)
	if r.Survey == nil || len(routes) == 0 {
		return cvsroot.Script{}
	}
	route := routes[len(routes)-1]
	script, known := r.Survey.scripts[route.Path]
	if route.Err != nil || route.IsDir() != (u.Kind == cvsroot.Searches) {
		return cvsroot.Script{}
	}
	if known || !r.Survey.open || len(r.Survey.scripts) >= maxScripts {
		return script
	}
	if route.IsDir() && !slices.Contains(searchPath, u.Path) {
		r.walk(context.Background(), route.Path, &codeLister{route.Path, 1, &script.Uses}, Sorted)
	} else if text, err := r.read(route, maxScriptSize); err == nil && !cvsroot.IsAuthTable(path.Base(route.Path)) {
		script = cvsroot.ReadScript(route.Path, text, r.Path)
	}
	r.Survey.scripts[route.Path] = script
	return script
}

var codeName = regexp.MustCompile(`\.(p[lm]|pyc?|rb|so|js|jar|class|sh|tcl|mk)$`)

// codeLister finds the programs and libraries in a directory that a trigger searches.
type codeLister struct {
	dir   string
	depth int
	found *[]cvsroot.Use
}

func (l *codeLister) Visit(e *Entry) Visitor {
	at := tree.Join(l.dir, e.Name)
	isProgram := l.depth == 1 && e.Attr.Kind == posixmodel.File && e.Attr.Mode&0o111 != 0 &&
		!strings.HasSuffix(e.Name, ",v")
	switch {
	case len(*l.found) >= maxSearchedFiles:
	case e.Attr.Kind == posixmodel.Dir && l.depth < maxSearchedDepth:
		return &codeLister{at, l.depth + 1, l.found}
	case isProgram || codeName.MatchString(e.Name):
		*l.found = append(*l.found, cvsroot.Use{Kind: cvsroot.Reads, Path: at, Optional: true})
	}
	return nil
}

func (*codeLister) Done(error) {} // the directory itself is judged all the same
