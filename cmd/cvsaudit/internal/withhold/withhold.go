// Package withhold sends each finding, note and error of an audit through the gateway, and works out
// the class of a finished file.
package withhold

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/rbac/blp"
	"cvsaudit/rbac/gateway"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/report"
)

// Guard decides for one repository and one clearance. A nil Guard takes everything for high.
type Guard struct {
	policy    *policy.Policy
	clearance blp.Class
	high, low []string
}

// shownLow is the low string that a text gets once the labels of its paths have been found low.
const shownLow = "\x00"

// NewGuard is given the names that the repository goes by, which are low, and a function that returns
// where a path in it really is.
func NewGuard(p *policy.Policy, clearance blp.Class, names []string, real func(rel string) string) *Guard {
	g := &Guard{policy: p, clearance: clearance, low: []string{shownLow}}
	for _, l := range p.Labels {
		if !clearance.Dominates(l.Class) {
			g.high = append(append(g.high, namesOf(l)...), spellings(cmp.Or(real(string(l.Path)), string(l.Path)))...)
		}
	}
	for _, name := range append(names, p.File) {
		g.low = append(g.low, spellings(name)...)
	}
	return g
}

func (g *Guard) isLowPath(rel string) bool {
	var deepest policy.Label
	for _, l := range g.policy.Labels {
		if (rel == string(l.Path) || strings.HasPrefix(rel, string(l.Path)+"/")) && len(l.Path) > len(deepest.Path) {
			deepest = l
		}
	}
	return !path.IsAbs(rel) && g.clearance.Dominates(deepest.Class)
}

// isLow is the second guard. paths are those that the text is about.
func (g *Guard) isLow(text string, paths ...string) bool {
	if g == nil {
		return false
	}
	c := gateway.Categories{High: g.high, Low: slices.Clip(g.low)}
	for _, rel := range paths {
		if g.isLowPath(rel) {
			c.Low = append(c.Low, spellings(rel)...)
		}
	}
	return c.IsLow(shownLow + bounded(text))
}

func (g *Guard) isLowFinding(f report.Finding) bool {
	paths := append([]string{f.Path}, f.Examples...)
	for _, use := range f.Used {
		paths = append(paths, use.Path)
	}
	texts := append([]string{f.Message, f.Because, f.Remedy, f.CVSError, f.Change, f.Reason}, paths...)
	return g != nil && g.clearance.Dominates(f.Label) && g.isLow(strings.Join(texts, "\n"), paths...)
}

// IsLowError reports whether an error, with its hint, may be shown.
func (g *Guard) IsLowError(err error) bool {
	text := err.Error()
	var hinted interface{ Hint() string }
	if errors.As(err, &hinted) {
		text += "\n" + hinted.Hint()
	}
	return g.isLow(text)
}

// ErrWithheld stands in the low output for an error that is in the other.
var ErrWithheld = errors.New("an error was withheld")

// Split divides a result. If nothing is withheld, high has only the repository's name and figures.
func (g *Guard) Split(res render.Result) (low, high render.Result) {
	low, high = res, res
	low.Report, high.Report, high.Err = new(*res.Report), new(*res.Report), nil
	low.Findings, high.Findings = gateway.Split(res.Findings, g.isLowFinding)
	low.Waived, high.Waived = gateway.Split(res.Waived, g.isLowFinding)
	low.Notes, high.Notes = gateway.Split(res.Notes, func(note string) bool { return g.isLow(note) })
	low.Modules, high.Modules = gateway.Split(res.Modules, func(m report.Module) bool { return g.isLow(m.Path, m.Path) })
	if res.Err != nil && !g.IsLowError(res.Err) {
		low.Err, high.Err = ErrWithheld, res.Err
	}
	if len(high.Modules) > 0 { // the flows between classes name modules of each
		low.Classes, low.Flows = nil, nil
	} else {
		high.Classes, high.Flows = nil, nil
	}
	renumber(low.Findings)
	low.Withheld = len(high.Findings)+len(high.Waived)+len(high.Notes) > 0 || high.Err != nil
	return low, high
}

// renumber closes the gaps that would count the withheld causes.
func renumber(findings []report.Finding) {
	numbers := map[int]int{0: 0}
	for i, f := range findings {
		if _, known := numbers[f.Cause]; !known {
			numbers[f.Cause] = len(numbers)
		}
		findings[i].Cause = numbers[f.Cause]
	}
}
