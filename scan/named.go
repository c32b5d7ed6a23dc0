package scan

import (
	"errors"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
)

// maxHistorySize is as much of the history file as is ever read.
const maxHistorySize = 16 << 20

// Logged is what the history file gives away.
type Logged struct {
	// Dirs are the directories, sorted, in which it names something.
	Dirs []string
	// All says that the file was too large to read, or could not be read, and
	// has to be taken to name everything.
	All bool
}

// Logged reads the history file, the first time that it is called.
func (r *Repository) Logged() Logged { return r.logged() }

func (r *Repository) loggedOnce() func() Logged {
	return sync.OnceValue(func() Logged {
		route := r.History()
		text, err := r.read(route, maxHistorySize)
		if err != nil {
			return Logged{All: !route.Missing() && !errors.Is(err, errNotRegular)}
		}
		dirs := map[string]bool{}
		for line := range strings.Lines(text) {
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
		return Logged{Dirs: slices.Sorted(maps.Keys(dirs))}
	})
}
