package repair

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/remedy"
	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Outcome is what Apply or Undo did.
type Outcome struct {
	Changed int
	Skipped []Skip // these were not as expected, and were left alone
}

// Preflight checks, before a long scan, what Apply will need: privilege, a live
// repository and a journal name that is free.
func Preflight(repo *scan.Repository, journalName string) error {
	if !repo.IsLive() {
		return &scan.Error{Cause: "a snapshot cannot be changed", Advice: "give the repository itself"}
	}
	if _, err := scan.NewEditor(repo.Sysroot); err != nil {
		return err
	}
	if _, err := os.Lstat(journalName); err == nil {
		return journalExists(journalName)
	}
	dir, err := filepath.Abs(filepath.Dir(journalName))
	if real, linkErr := filepath.EvalSymlinks(dir); err == nil && linkErr == nil {
		if rel, err := filepath.Rel(repo.Sysroot+repo.Route.Path, real); err == nil && filepath.IsLocal(rel) {
			return &scan.Error{
				Cause:  "the journal would be inside the repository",
				Advice: "keep it where only root can write, such as /var/lib/cvsaudit",
			}
		}
	}
	return err
}

// Apply writes the journal and then makes the changes. If it stops early, for an
// error or because ctx ends, Undo restores the tree and a new plan finishes it.
func (p *Plan) Apply(ctx context.Context, journalName string) (*Outcome, error) {
	repo := p.repo
	if err := Preflight(repo, journalName); err != nil {
		return nil, err
	}
	w, err := newWorker(&journal{repo.Sysroot, repo.Route.Path, repo.Route.Entry.ID, p.Each})
	if err != nil {
		return nil, err
	}
	defer w.editor.Close()
	if err := w.checkACLSupport(); err != nil {
		return nil, err
	}
	if err := w.create(journalName); err != nil {
		return nil, err
	}
	return w.run(
		ctx, true, "cvsaudit undo "+inert.Shell(journalName)+" restores the tree; fix --apply with a new journal finishes it",
	)
}

// Undo restores the owners, modes and ACLs that a journal's run changed, however
// far that run came. It leaves alone whatever has changed since, and gives no
// file a set-id bit; the outcome lists both.
func Undo(ctx context.Context, journalName string) (*Outcome, error) {
	if _, err := scan.NewEditor(""); err != nil {
		return nil, err
	}
	j, err := openJournal(journalName)
	if err != nil {
		return nil, err
	}
	w, err := newWorker(j)
	if err != nil {
		return nil, err
	}
	defer w.editor.Close()
	top, err := w.editor.Open(j.top, j.topID)
	if errors.Is(err, scan.ErrMoved) {
		return nil, &scan.Error{
			Cause: fmt.Sprintf(
				"journal %s is from another tree than the one now at %s", inert.Text(journalName), inert.Text(j.sysroot+j.top),
			),
			Advice: "a journal fits only the very files that it was made for, not a copy; nothing was changed",
		}
	}
	if err != nil {
		return nil, err
	}
	top.Close()
	return w.run(ctx, false, "run the same undo again once that is mended")
}

// worker moves a journal's files forwards or backwards through their states.
type worker struct {
	*journal
	editor  *scan.Editor
	outcome Outcome
	touched []bool          // by the changes' order
	left    map[string]bool // paths not to go on with
	exposed map[string]bool // directories above a file that could not be closed
}

func newWorker(j *journal) (*worker, error) {
	editor, err := scan.NewEditor(j.sysroot)
	return &worker{
		journal: j,
		editor:  editor,
		left:    map[string]bool{},
		exposed: map[string]bool{},
	}, err
}

func (w *worker) checkACLSupport() error {
	checked := map[uint64]bool{}
	return w.each(func(c Change) error {
		if !c.New.HasACL() || checked[c.id.Dev] {
			return nil
		}
		if n, err := w.editor.Open(w.real(c), c.id); err == nil {
			checked[c.id.Dev] = n.SupportsACLs()
			n.Close()
			if !checked[c.id.Dev] {
				return &scan.Error{
					Cause:  "the policy needs an ACL on " + inert.Text(c.Path) + ", and its filesystem has none",
					Advice: "nothing was changed; mount it with POSIX ACLs, or simplify the policy",
				}
			}
		}
		return nil
	})
}

func (w *worker) run(ctx context.Context, forwards bool, advice string) (*Outcome, error) {
	for _, toEnd := range []bool{false, true} {
		i := 0
		err := w.each(func(c Change) error {
			if !toEnd {
				w.touched = append(w.touched, false)
			}
			if err := w.move(ctx, c, &w.touched[i], forwards, toEnd); err != nil {
				return fmt.Errorf("stopped at %s: %w", inert.Text(c.Path), err)
			}
			i++
			return nil
		})
		if err != nil {
			return &w.outcome, &scan.Error{Cause: err.Error(), Advice: advice}
		}
	}
	return &w.outcome, nil
}

// move takes one file to Mid or, with toEnd, from there to the end.
func (w *worker) move(ctx context.Context, c Change, touched *bool, forwards, toEnd bool) error {
	states, mid := c.states()
	if !forwards {
		slices.Reverse(states)
		mid = len(states) - 1 - mid
	}
	goal := mid
	if toEnd {
		goal = len(states) - 1
	}
	if w.left[c.Path] || forwards && (goal == 0 || toEnd && goal == mid) {
		return nil
	}
	if toEnd && forwards && w.exposed[c.Path] {
		w.skip(c, "a file below it changed during the run, and opening it could expose that; run fix again")
		return nil
	}
	n, at, err := w.open(c, states, forwards, toEnd)
	if n == nil {
		return err
	}
	defer n.Close()
	for at++; at <= goal; at++ {
		if err := ctx.Err(); err != nil {
			return context.Cause(ctx)
		}
		next := remedy.WithoutSetID(states[at])
		next.Flags = n.Attr.Flags
		if next == n.Attr {
			continue
		}
		if err := n.Set(next); err != nil {
			return err
		}
		if !*touched {
			*touched = true
			w.outcome.Changed++
		}
	}
	if !forwards && toEnd && n.Attr.Mode != c.Old.Mode {
		w.skip(c, "its set-id bit is not restored, since whoever could write the file may have replaced its contents; "+
			"check them before you give it the mode "+c.Old.Mode.String()+" again")
	}
	return nil
}

// open opens a change's file, and finds how far along its states it is. It
// returns no inode if the file has to be left alone.
func (w *worker) open(c Change, states []posixmodel.Attr, forwards, toEnd bool) (*scan.Inode, int, error) {
	n, err := w.editor.Open(w.real(c), c.id)
	if err != nil && !errors.Is(err, scan.ErrMoved) {
		return nil, 0, err
	}
	reason := scan.ErrMoved.Error()
	if err == nil {
		at := position(n.Attr, states)
		switch {
		case at < 0:
			reason = "its owner, mode or ACL has changed since"
		case n.Attr.Kind == posixmodel.File && n.Links > 1 && at < len(states)-1:
			reason = remedy.HardLinked
		default:
			return n, at, nil
		}
		n.Close()
	}
	w.skip(c, reason)
	// A commit gives a file a new inode with the old, open mode.
	if forwards && !toEnd && n != nil && n.Attr.Kind == c.Old.Kind {
		for dir := c.Path; dir != "." && dir != "/"; {
			dir = path.Dir(dir)
			w.exposed[dir] = true
		}
	}
	return nil, 0, nil
}

// position returns the index of a file's attributes among its states, or -1. No
// run gives a set-id bit, so a state counts as reached without one.
func position(now posixmodel.Attr, states []posixmodel.Attr) int {
	return slices.IndexFunc(states, func(a posixmodel.Attr) bool {
		a.Flags = now.Flags
		return a == now || remedy.WithoutSetID(a) == now
	})
}

func (w *worker) skip(c Change, reason string) {
	w.left[c.Path] = true
	w.outcome.Skipped = append(w.outcome.Skipped, Skip{c.Path, reason})
}
