package findinglist

import (
	"strings"
	"time"

	"cvsaudit/refinement/internal/record"
	"cvsaudit/refinement/report"
)

// stored is a finding that has been read back, but for its differences from its pattern.
type stored struct {
	pattern *pattern
	path    string
	// first is the index, among the path's findings, of the first one with this cause.
	first, cause int
	differences  record.Reader
}

// unpack appends the findings of one path.
func (l *List) unpack(atPath []stored, key, value string) []stored {
	path := key[:strings.LastIndexByte(key, 0)]
	for r := record.Reader(value); r != ""; {
		s := stored{pattern: &l.patterns[r.Number()], path: path}
		s.first = int(r.Number())
		if ordinal := int(r.Number()); ordinal > 0 {
			s.cause = s.pattern.group.before + ordinal
		} else if s.first < len(atPath) {
			s.cause = atPath[s.first].cause
		}
		s.differences = record.Reader(r.Text())
		atPath = append(atPath, s)
	}
	return atPath
}

func texts(f *report.Finding) [5]*string {
	return [...]*string{&f.Message, &f.Because, &f.Remedy, &f.CVSError, &f.Change}
}

func writeDifferences(w *record.Writer, f, pattern *report.Finding) {
	usual := texts(pattern)
	for i, text := range texts(f) {
		if *text != *usual[i] {
			w.Numbers(int64(i))
			w.Texts(*text)
		}
	}
	w.Numbers(endOfTexts)
	for _, use := range f.Used {
		w.Texts(use.User, use.Path)
		w.Numbers(use.Time.Unix())
	}
}

const endOfTexts = -1

func (s stored) finding() report.Finding {
	f, r := s.pattern.Finding, s.differences
	f.Path, f.Cause, f.Used = s.path, s.cause, nil
	for i := r.Number(); i != endOfTexts; i = r.Number() {
		*texts(&f)[i] = r.Text()
	}
	for r != "" {
		user, path := r.Text(), r.Text()
		f.Used = append(f.Used, report.Use{User: user, Path: path, Time: time.Unix(r.Number(), 0).UTC()})
	}
	return f
}
