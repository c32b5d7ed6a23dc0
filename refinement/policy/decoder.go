package policy

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"cvsaudit/refinement/internal/spelling"
	"cvsaudit/scan/inert"
)

// decoder takes typed values from a document and keeps the first fault. Its
// methods accept a nil value, which is a key left out.
type decoder struct{ err *Error }

func (d *decoder) fail(line int, cause, advice string) {
	if d.err == nil {
		d.err = &Error{Line: line, Cause: cause, Advice: advice}
	}
}

// failNear is fail for a name that is not among the known ones.
func (d *decoder) failNear(line int, cause, name string, known []string, advice string) {
	d.fail(line, cause, spelling.Hint(name, known, advice))
}

func (d *decoder) is(v *value, kind unstable.Kind, what, example string) bool {
	if v != nil && v.kind != kind {
		d.fail(v.line, fmt.Sprintf("%q must be %s", v.key, what), "for example: "+example)
	}
	return v != nil && v.kind == kind
}

// entries returns the entries of a table whose keys are the user's to choose.
func (d *decoder) entries(v *value) []*value {
	if v == nil || !d.is(v, unstable.Table, "a table", "["+inert.Text(v.key)+"]") {
		return nil
	}
	return v.items
}

// only checks that a table holds no keys but these.
func (d *decoder) only(v *value, keys ...string) {
	for _, item := range d.entries(v) {
		if !slices.Contains(keys, item.key) {
			d.failNear(
				item.line, fmt.Sprintf("unknown key %q", item.key), item.key, keys, "the keys here are "+strings.Join(keys, ", "),
			)
		}
	}
}

// required returns the entry of a table that must have it.
func (d *decoder) required(table *value, key, example string) *value {
	v := table.child(key)
	if v == nil {
		d.fail(table.line, fmt.Sprintf("%q is missing", key), "add a line such as: "+key+" = "+example)
	}
	return v
}

func (d *decoder) text(v *value) string {
	if v == nil || !d.is(v, unstable.String, "a string", inert.Text(v.key)+` = "..."`) {
		return ""
	}
	if strings.TrimSpace(v.text) == "" {
		d.fail(v.line, fmt.Sprintf("%q is empty", v.key), "give it a value, or take the line out")
	}
	return v.text
}

// list returns the items of an array: not nil, unless the key is left out.
func (d *decoder) list(v *value) []*value {
	if v == nil || !d.is(v, unstable.Array, "a list", inert.Text(v.key)+` = ["..."]`) {
		return nil
	}
	return append([]*value{}, v.items...)
}

// oneOrMore returns a single value, or the items of a list that must not be empty.
func (d *decoder) oneOrMore(v *value, ifEmpty string) []*value {
	switch {
	case v == nil:
		return nil
	case v.kind != unstable.Array:
		return []*value{v}
	case len(v.items) == 0:
		d.fail(v.line, fmt.Sprintf("the list for %q is empty", v.key), ifEmpty)
	}
	return v.items
}

// ref reads a name or a number.
func (d *decoder) ref(v *value) Ref {
	switch {
	case v == nil:
		return Ref{}
	case v.kind == unstable.Integer:
		return Ref{v.text, v.line}
	}
	return Ref{rawBytes(d.text(v)), v.line}
}

func (d *decoder) refs(v *value) []Ref {
	items := d.list(v)
	if items == nil {
		return nil
	}
	refs := make([]Ref, len(items))
	for i, item := range items {
		refs[i] = d.ref(item)
	}
	return refs
}

// rawBytes undoes the \xNN that stands for a byte which TOML cannot hold. Any
// other backslash, as in DOMAIN\ann, is itself.
func rawBytes(text string) string {
	if raw, err := inert.Bytes(text); err == nil {
		return raw
	}
	return text
}

// path cleans a path inside the repository.
func (d *decoder) path(text string, line int) string {
	clean := path.Clean(rawBytes(text))
	if text == "" || path.IsAbs(clean) || slices.Contains(strings.Split(text, "/"), "..") {
		d.fail(
			line,
			fmt.Sprintf("%q is not a path inside the repository", text),
			`write it relative to the top, as in "src/lib"; "." is the top itself`,
		)
	}
	return clean
}
