package render

import (
	"cmp"
	"io"
	"time"

	"cvsaudit/refinement/review"
)

// jsonTime is null for the zero time.
func jsonTime(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return &t
}

type jsonSource struct {
	Kind  review.SourceKind `json:"kind"`
	Name  string            `json:"name,omitempty"`
	Above string            `json:"above,omitempty"`
	Write bool              `json:"write"`
}

type jsonLastUse struct {
	LastWrite *time.Time `json:"last_write"`
	LastRead  *time.Time `json:"last_read"`
}

type jsonLoginUse struct {
	Name     string `json:"name"`
	ReadOnly bool   `json:"read_only"`
	jsonLastUse
}

type jsonAccess struct {
	User     string `json:"user,omitempty"`
	FullName string `json:"name,omitempty"`
	Module   string `json:"module"`
	Read     bool   `json:"read"`
	Write    bool   `json:"write"`
	jsonLastUse
	WritesRecorded bool           `json:"writes_recorded"`
	ReadsRecorded  bool           `json:"reads_recorded"`
	Intended       bool           `json:"intended"`
	Unintended     []string       `json:"unintended,omitempty"`
	Waived         []string       `json:"waived,omitempty"`
	Through        []jsonSource   `json:"through"`
	Logins         []jsonLoginUse `json:"logins,omitempty"`
}

func accessOf(a review.Access) jsonAccess {
	unintended, waived := withIntent(&a, review.Unintended), withIntent(&a, review.Waived)
	return jsonAccess{
		name(a.User), name(a.FullName), name(a.Module), a.Read.Has, a.Write.Has,
		jsonLastUse{jsonTime(a.Write.Last), jsonTime(a.Read.Last)}, a.Write.Recorded, a.Read.Recorded,
		len(unintended)+len(waived) == 0, unintended, waived,
		each(a.Through, func(s review.Source) jsonSource { return jsonSource{s.Kind, name(s.Name), name(s.Above), s.Write} }),
		each(a.Logins, func(l review.LoginUse) jsonLoginUse {
			return jsonLoginUse{name(l.Name), l.ReadOnly, jsonLastUse{jsonTime(l.LastWrite), jsonTime(l.LastRead)}}
		}),
	}
}

type jsonHolding struct {
	Kind      review.HoldingKind `json:"kind"`
	Name      string             `json:"name"`
	Line      int                `json:"line,omitempty"`
	Count     int                `json:"count,omitempty"`
	Paths     []string           `json:"paths,omitempty"`
	Remedy    string             `json:"remedy"`
	IsCommand bool               `json:"is_command"`
}

func holdingOf(h review.Holding) jsonHolding {
	return jsonHolding{
		h.Kind,
		name(h.Name),
		h.Line,
		h.Count,
		names(h.Paths),
		cmp.Or(h.Command, "# "+h.Advice),
		h.Command != "",
	}
}

func reviewJSON(w io.Writer, r *review.Review) error {
	type history struct {
		Problem        string     `json:"problem,omitempty"`
		First          *time.Time `json:"first"`
		Records        int        `json:"records"`
		Damaged        int        `json:"damaged"`
		WritesRecorded bool       `json:"writes_recorded"`
		ReadsRecorded  bool       `json:"reads_recorded"`
	}
	span := r.History
	doc := struct {
		Schema     int           `json:"schema"`
		Repository string        `json:"repository"`
		Inferred   bool          `json:"inferred"`
		Complete   bool          `json:"complete"`
		History    history       `json:"history"`
		Notes      []string      `json:"notes"`
		Holdings   []jsonHolding `json:"holdings,omitempty"`
		Anyone     []jsonAccess  `json:"anyone"`
	}{
		schema, name(r.Repository), r.Policy == "", r.Complete,
		history{span.Problem, jsonTime(span.First), span.Records, span.Damaged, r.WritesRecorded, r.ReadsRecorded},
		names(r.Notes), each(r.Holdings, holdingOf), each(r.Anyone, accessOf),
	}
	return writeJSONList(w, doc, "access", inOrder(r.Access), accessOf)
}
