package scan

import (
	"context"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"cvsaudit/scan/internal/history"
	"cvsaudit/scan/internal/snapshot"
	"cvsaudit/scan/internal/tree"
)

// Use is one record of the history file.
type Use struct {
	User string // an account or, over pserver, a login
	Time time.Time
	// Dir is relative to the repository. File is a name in it, or "" if all below Dir was used.
	Dir, File string
	// Write is true of a commit or an rtag, and false of a checkout, export or update.
	Write bool
	// Local says that it came through no server, so that User is no login.
	Local bool
}

// Path returns what was used.
func (u Use) Path() string { return path.Join(u.Dir, u.File) }

// HistorySpan says how much the history file held.
type HistorySpan struct {
	// Problem says why it was not read, or not to its end. It is "" if it was.
	Problem string
	// First is the time of the oldest record.
	First time.Time
	// Damaged counts the lines that were passed over, with those dated in the future.
	Records, Damaged int
}

// keptUses is what a snapshot holds in place of the file.
type keptUses struct {
	span HistorySpan
	uses []Use
}

// clockSkew is how far ahead a record may be dated and still be believed.
const clockSkew = 10 * time.Minute

// ReadHistory streams the history file, or the uses that a snapshot has kept. It fails only if ctx ends.
func (r *Repository) ReadHistory(ctx context.Context, each func(Use)) (span HistorySpan, err error) {
	if r.kept != nil {
		for _, use := range r.kept.uses {
			each(use)
		}
		return r.kept.span, nil
	}
	modules := map[string][]string{}
	for _, m := range r.Admin.Modules {
		modules[m.Name] = m.Paths
	}
	take := func(record *history.Record) {
		use, isSound := r.useOf(record, modules)
		if !isSound {
			span.Damaged++
			return
		}
		span.Records++
		if span.First.IsZero() || use.Time.Before(span.First) {
			span.First = use.Time
		}
		if record.Kind != 'F' { // cvs release uses nothing
			each(use)
		}
	}
	for _, route := range r.historyFiles(ctx) {
		file, err := r.open(route)
		if err == nil {
			var damaged int
			damaged, err = history.Read(ctx, file, take)
			span.Damaged += damaged
			file.Close()
		}
		if err != nil {
			span.Problem = tree.Cause(err).Error()
		}
	}
	return span, context.Cause(ctx)
}

var dateFormat = regexp.MustCompile(`(%[a-zA-Z])+`)

// historyFiles returns the file, or all those that a HistoryLogPath with a date in its name has made.
func (r *Repository) historyFiles(ctx context.Context) (routes []Route) {
	if dir, name := path.Split(r.Admin.Config.HistoryLogPath.Path); dateFormat.MatchString(name) {
		for _, file := range (&configFiles{Source: &r.Source, ctx: ctx}).Glob(dir, dateFormat.ReplaceAllString(name, "*")) {
			routes = append(routes, r.Resolve(file))
		}
	}
	if routes == nil {
		return []Route{r.History()}
	}
	return routes
}

func (r *Repository) useOf(record *history.Record, modules map[string][]string) (_ Use, isSound bool) {
	use := Use{
		User:  string(record.User),
		Time:  time.Unix(record.Time, 0).UTC(),
		Dir:   string(record.Dir),
		Local: record.Local,
	}
	switch record.Kind {
	case 'T': // it has what was typed, where the others have a directory
		use.Write, use.Dir = true, string(record.Name)
		if paths := modules[use.Dir]; len(paths) > 0 {
			use.Dir = paths[0]
		}
	case 'O', 'E', 'F':
	default:
		use.Write, use.File = strings.IndexByte("MAR", record.Kind) >= 0, string(record.Name)
	}
	use.Dir = path.Clean(use.Dir)
	if path.IsAbs(use.Dir) {
		if tree.Within(use.Dir, r.Path) {
			use.Dir = path.Join(".", use.Dir[len(r.Path):])
		} else if rel, inside := r.Inside(use.Dir); inside {
			use.Dir = rel
		}
	}
	use.Dir = strings.TrimSuffix(use.Dir, "/Attic")
	isPath := filepath.IsLocal(use.Dir) && !strings.Contains(use.File, "/") && use.File != ".."
	return use, isPath && use.Time.Before(r.Time.Add(clockSkew))
}

// KeepUses makes these stand for the history file, here and in the repository's snapshots.
func (r *Repository) KeepUses(span HistorySpan, uses []Use) { r.kept = &keptUses{span, uses} }

func (k *keptUses) facts() []snapshot.Fact {
	number := func(n int64) string { return strconv.FormatInt(n, 10) }
	facts := []snapshot.Fact{{Kind: snapshot.History, Words: []string{
		number(k.span.First.Unix()), strconv.Itoa(k.span.Records), strconv.Itoa(k.span.Damaged), "problem=" + k.span.Problem,
	}}}
	for _, u := range k.uses {
		words := []string{
			u.User,
			number(u.Time.Unix()),
			strconv.FormatBool(u.Write),
			u.Dir,
			"file=" + u.File,
			strconv.FormatBool(u.Local),
		}
		facts = append(facts, snapshot.Fact{Kind: snapshot.Use, Words: words})
	}
	return facts
}

const notKept = "the snapshot was taken without --last-use"

// keptUsesOf is the inverse of facts.
func keptUsesOf(facts []snapshot.Fact) *keptUses {
	k := &keptUses{span: HistorySpan{Problem: notKept}}
	number := func(word string) int64 {
		n, _ := strconv.ParseInt(word, 10, 64) // the checksum has vouched for it
		return n
	}
	for _, f := range facts {
		switch w := f.Words; f.Kind {
		case snapshot.History:
			k.span = HistorySpan{
				strings.TrimPrefix(w[3], "problem="), time.Unix(number(w[0]), 0).UTC(), int(number(w[1])), int(number(w[2])),
			}
		case snapshot.Use:
			k.uses = append(
				k.uses,
				Use{
					User: w[0], Time: time.Unix(number(w[1]), 0).UTC(), Dir: w[3], File: strings.TrimPrefix(w[4], "file="),
					Write: w[2] == "true", Local: w[5] == "true",
				},
			)
		}
	}
	return k
}
