package scan

import (
	"errors"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"

	"cvsaudit/scan/cvsroot"
)

// maxNamingSize is as much of a naming file as is ever read.
const maxNamingSize = 16 << 20

var namingFiles = []string{
	cvsroot.HistoryFile,
	cvsroot.ModulesFile,
	cvsroot.ModulesFile + ",v",
	".#" + cvsroot.ModulesFile,
}

// Naming is a file that spells out paths in the repository: the history file, the
// modules file, or a copy of that which CVS keeps.
type Naming struct {
	// File is its name in CVSROOT, and "history" wherever that is kept.
	File string
	// Dirs are the directories, sorted, in which it names something.
	Dirs []string
	// All says that the file was too large to read, or could not be read, and
	// has to be taken to name everything.
	All bool
}

// Namings reads those files, the first time that it is called.
func (r *Repository) Namings() []Naming { return r.namings() }

func (r *Repository) namingsOnce() func() []Naming {
	return sync.OnceValue(func() (all []Naming) {
		for _, file := range namingFiles {
			route, dirsIn := r.AdminFile(file), r.dirsMentioned
			if file == cvsroot.HistoryFile {
				route, dirsIn = r.History(), dirsLogged
			}
			text, err := r.read(route, maxNamingSize)
			unread := err != nil && !(Route{Err: err}).Missing() && !route.Missing() && !errors.Is(err, errNotRegular)
			all = append(all, Naming{file, slices.Sorted(maps.Keys(dirsIn(text))), unread})
		}
		return all
	})
}

func dirsLogged(history string) map[string]bool {
	dirs := map[string]bool{}
	for line := range strings.Lines(history) {
		// type and time | user | working directory | directory | revision | name
		f := strings.SplitN(strings.TrimSuffix(line, "\n"), "|", 6)
		switch {
		case len(f) < 6 || f[0] == "":
		case strings.ContainsAny(f[0][:1], "OETF"): // these name a module or a path
			dirs[path.Dir(path.Clean(f[5]))] = true
		default:
			dirs[path.Clean(f[3])] = true
		}
	}
	return dirs
}

// dirsMentioned looks for paths in any text, comments and old revisions included.
// To tell them from prose, only those that exist count. As in a line of modules, a
// word may name a file in the directory before it.
func (r *Repository) dirsMentioned(text string) map[string]bool {
	dirs, known := map[string]bool{}, map[string]bool{}
	exists := func(rel string) bool {
		found, asked := known[rel]
		if !asked && path.Clean("/"+rel) == "/"+rel {
			_, err := r.Trace(rel)
			found = err == nil
			if len(known) < maxAdminLines {
				known[rel] = found
			}
		}
		return found
	}
	for line := range strings.Lines(text) {
		dir := "."
		for word := range strings.FieldsFuncSeq(line, func(c rune) bool { return strings.ContainsRune(" \t\r\n@#!&", c) }) {
			word = path.Clean(word)
			for _, rel := range []string{word, path.Join(dir, word)} {
				in, name := path.Dir(rel), path.Base(rel)
				if in != "." && !dirs[in] && exists(in) && (exists(rel) || exists(rel+",v") || exists(in+"/Attic/"+name+",v")) {
					dirs[in] = true
				}
			}
			if exists(word) {
				dir = word
			}
		}
	}
	return dirs
}
