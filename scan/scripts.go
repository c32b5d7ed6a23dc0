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
			for _, next := range script.Uses {
				next.Optional = next.Optional || u.Optional
				if next.Via = u.Path; u.Kind == cvsroot.Runs || next.Kind != cvsroot.Runs || next.Optional {
					t.Uses = append(t.Uses, next) // the first line of a script that is only read does not count
				}
				if next.Kind != cvsroot.Searches {
					continue
				}
				for _, library := range r.scriptAt(next).Uses {
					library.Via = next.Path
					t.Uses = append(t.Uses, library)
				}
			}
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
