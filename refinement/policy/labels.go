package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"cvsaudit/rbac"
	"cvsaudit/rbac/blp"
	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/inert"
)

// Label gives a path, and everything below it, a security class.
type Label struct {
	Path  rbac.Name
	Class blp.Class
	Line  int
}

// ClassName returns a class as people write it, such as "secret {export}".
func (p *Policy) ClassName(c blp.Class) string {
	name := "unlabelled"
	if c.Level < len(p.Levels) {
		name = p.Levels[c.Level]
	}
	if len(c.Categories) > 0 {
		name += " {" + strings.Join(c.Categories, ", ") + "}"
	}
	return inert.Text(name)
}

func (p *parser) parseLevels(v *value) {
	for _, item := range p.list(v) {
		if slices.Contains(p.Levels, p.text(item)) {
			p.fail(item.line, fmt.Sprintf("the level %q is listed twice", item.text), "list each level once, the lowest first")
		}
		p.Levels = append(p.Levels, item.text)
	}
}

// class reads a level's name, or a table with level and categories.
func (p *parser) class(v *value) (c blp.Class) {
	level := v
	if v != nil && v.kind == unstable.Table {
		p.only(v, "level", "categories")
		level = v.child("level")
		for _, item := range p.list(v.child("categories")) {
			c = c.Join(blp.Class{Categories: []string{p.text(item)}})
		}
	}
	if level == nil {
		return c
	}
	c.Level = slices.Index(p.Levels, p.text(level))
	if c.Level < 0 {
		advice := "the levels are " + inert.Text(strings.Join(p.Levels, ", "))
		if p.Levels == nil {
			advice = `list them before the first table, as in levels = ["open", "secret"]`
		}
		p.fail(level.line, fmt.Sprintf("unknown level %q", level.text), advice)
	}
	return c
}

func (p *parser) parseLabel(v *value) {
	l := Label{rbac.Name(p.path(v.key, v.line)), p.class(v), v.line}
	if first, _, _ := strings.Cut(string(l.Path), "/"); first == cvsroot.Dir {
		p.fail(v.line, "CVSROOT cannot have a label", "every user has to read it")
	}
	if i := slices.IndexFunc(p.Labels, func(o Label) bool { return samePath(o.Path, l.Path) }); i >= 0 {
		p.fail(v.line, fmt.Sprintf("%q has a label at line %d already", v.key, p.Labels[i].Line), "keep one of the two")
	}
	p.Labels = append(p.Labels, l)
}

// ParseClass is the inverse of ClassName. It also takes "secret:export,nato".
func (p *Policy) ParseClass(text string) (class blp.Class, err error) {
	level, categories := text, ""
	if i := strings.IndexAny(text, "{:"); i >= 0 && !slices.Contains(p.Levels, text) {
		level, categories = text[:i], strings.TrimSuffix(strings.TrimSpace(text[i+1:]), "}")
	}
	level = strings.TrimSpace(level)
	class.Level = slices.Index(p.Levels, level)
	if class.Level < 0 && level != p.ClassName(blp.Class{}) {
		known := cmp.Or(inert.Text(strings.Join(p.Levels, ", ")), "none")
		return blp.Class{}, fmt.Errorf("unknown level %q; the policy has %s", level, known)
	}
	class.Level = max(0, class.Level)
	for category := range strings.SplitSeq(categories, ",") {
		category = strings.TrimSpace(category)
		if category != "" {
			class = class.Join(blp.Class{Categories: []string{category}})
		}
	}
	return class, nil
}
