package verify_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
	"cvsaudit/refinement/verify"
)

var complaint = regexp.MustCompile(`Permission denied|not permitted|nothing known|aborted`)

// replay types a counterexample's steps on a real server, and reports whether the
// audit and the witness then show the violation.
func replay(t *testing.T, text string, c verify.Counterexample, mend string) (found, witnessed bool) {
	h := testbed.NewServer(t, text)
	h.Install("mktemp", "mkdir", "cat", "ls", "mv", "chmod", "chown", "chgrp", "find", "setfacl")
	umask, isUmask := strings.CutPrefix(mend, "run CVS with ")
	if !isUmask {
		h.Sh("root", mend)
	}
	for _, s := range c.Steps {
		if isUmask {
			s.Command = regexp.MustCompile(`CVSUMASK=\d+`).ReplaceAllString(s.Command, strings.Fields(umask)[0])
		}
		if r := h.Run(h.Command(s.Account, "sh"), s.Command); !r.OK && mend == "" {
			t.Fatalf("as %s: %s\n%s", s.Account, s.Command, r.Stderr)
		}
	}
	rep := must(refinement.Check(t.Context(), h.Open(), policyOf(text), refinement.Options{Each: true}))
	found = slices.ContainsFunc(rep.Findings, func(f report.Finding) bool {
		return f.Rule == c.Rule && f.Path == c.Path && (mend != "" || slices.Equal(f.Users, c.Users))
	})
	r := h.Run(h.Command(c.Witness.Account, "sh"), c.Witness.Command)
	if c.Severity == report.Critical {
		return found, r.OK
	}
	tagged := c.Rule != "rbac_do_write" || !strings.HasSuffix(c.Path, ",v") || strings.Contains(h.Read("/srv/cvs/"+c.Path), "a-new-tag")
	return found, complaint.MatchString(r.Stderr) || !tagged
}

func TestCounterexamplesHappenAndTheirMendsWork(t *testing.T) {
	for i, layout := range unsound {
		if i%effort.Either(3, 1) != 0 {
			continue
		}
		done := map[report.RuleID]bool{}
		for _, c := range search(layout.text, layout.umask, 3).Counterexamples {
			if done[c.Rule] {
				continue
			}
			done[c.Rule] = true
			t.Run(layout.name+" "+string(c.Rule), func(t *testing.T) {
				t.Parallel()
				if found, witnessed := replay(t, layout.text, c, ""); !found || !witnessed {
					t.Errorf("found by check: %v; witnessed: %v\n%+v", found, witnessed, c)
				}
				mend, _, _ := strings.Cut(c.Remedy, "; or: ")
				if found, _ := replay(t, layout.text, c, mend); found {
					t.Errorf("still found after %s", mend)
				}
			})
		}
	}
}
