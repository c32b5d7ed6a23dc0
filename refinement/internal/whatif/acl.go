package whatif

import (
	"errors"
	"slices"

	"cvsaudit/posixmodel"
)

// aclDraft is one of a file's two ACLs while setfacl works on it.
type aclDraft struct {
	entries            []posixmodel.ACLEntry
	touched, maskGiven bool
}

func (d *aclDraft) index(class posixmodel.Class, id uint32) int {
	return slices.IndexFunc(d.entries, func(e posixmodel.ACLEntry) bool { return e.Class == class && e.ID == id })
}

func (d *aclDraft) set(entry posixmodel.ACLEntry) {
	if i := d.index(entry.Class, entry.ID); i >= 0 {
		d.entries[i] = entry
	} else {
		d.entries = append(d.entries, entry)
	}
}

func isBase(e posixmodel.ACLEntry) bool {
	return e.Class == posixmodel.Owner || e.Class == posixmodel.Group || e.Class == posixmodel.Other
}

func isExtended(e posixmodel.ACLEntry) bool { return !isBase(e) }

// apply returns the attributes unchanged if setfacl would fail on the file.
func (edit *aclEdit) apply(a posixmodel.Attr) (posixmodel.Attr, error) {
	if a.Kind == posixmodel.Symlink {
		return a, nil
	}
	own, inherited := &aclDraft{entries: a.ACL.Entries()}, &aclDraft{entries: a.Default.Entries()}
	if a.ACL.IsZero() {
		own.entries = []posixmodel.ACLEntry{
			{Class: posixmodel.Owner, Perm: a.Mode.Owner()}, {Class: posixmodel.Group, Perm: a.Mode.Group()},
			{Class: posixmodel.Other, Perm: a.Mode.Other()},
		}
	}
	for _, step := range edit.steps {
		if step.isDefault {
			inherited.take(step, a.Kind)
		} else {
			own.take(step, a.Kind)
		}
	}
	if a.Kind != posixmodel.Dir && len(inherited.entries) > 0 {
		if !edit.recursive {
			return a, errors.New("only a directory can have a default ACL")
		}
		inherited.entries = nil
	}
	for _, e := range own.entries {
		if isBase(e) && len(inherited.entries) > 0 && inherited.index(e.Class, 0) < 0 {
			inherited.set(e)
		}
	}
	access, err := edit.finish(own)
	if err != nil {
		return a, err
	}
	changed := a.WithACL(access)
	changed.Default = (posixmodel.ACL{})
	if len(inherited.entries) > 0 {
		if changed.Default, err = edit.finish(inherited); err != nil {
			return a, err
		}
	}
	return changed, nil
}

func (d *aclDraft) take(step aclStep, kind posixmodel.Kind) {
	d.touched = true
	isSearchable := func(e posixmodel.ACLEntry) bool { return e.Perm&posixmodel.Search != 0 }
	switch entry := step.entry; step.action {
	case setEntry:
		if step.ifSearchable && (kind == posixmodel.Dir || slices.ContainsFunc(d.entries, isSearchable)) {
			entry.Perm |= posixmodel.Search
		}
		d.set(entry)
	case removeEntry:
		if i := d.index(entry.Class, entry.ID); i >= 0 {
			d.entries = slices.Delete(d.entries, i, i+1)
		}
	case removeAll:
		d.entries = nil
	case removeExtended:
		if mask, group := d.index(posixmodel.Mask, 0), d.index(posixmodel.Group, 0); mask >= 0 && group >= 0 {
			d.entries[group].Perm &= d.entries[mask].Perm
		}
		d.entries = slices.DeleteFunc(d.entries, isExtended)
	}
	d.maskGiven = d.maskGiven || step.entry.Class == posixmodel.Mask
}

// finish gives a list the mask that setfacl would, and checks it.
func (edit *aclEdit) finish(d *aclDraft) (posixmodel.ACL, error) {
	if d.touched && slices.ContainsFunc(d.entries, isExtended) {
		recalculates := edit.recalculates || !edit.keepsMask && !d.maskGiven
		mask := posixmodel.ACLEntry{Class: posixmodel.Mask}
		for _, e := range d.entries {
			isNamed := e.Class == posixmodel.NamedUser || e.Class == posixmodel.NamedGroup
			if e.Class == posixmodel.Group || isNamed && recalculates {
				mask.Perm |= e.Perm
			}
		}
		if recalculates || !d.maskGiven && d.index(posixmodel.Mask, 0) < 0 {
			d.set(mask)
		}
	}
	return posixmodel.NewACL(d.entries...)
}
