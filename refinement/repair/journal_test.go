package repair

import (
	"bytes"
	"os"
	"testing"
)

// The stored file must never change: it stands for the journals that users keep.
func TestVersion1JournalOpensWhole(t *testing.T) {
	stored, err := os.ReadFile("testdata/version-1.journal")
	if err != nil {
		t.Fatal(err)
	}
	j, err := readJournal(bytes.NewReader(stored))
	if err != nil {
		t.Fatal(err)
	}
	var changes []Change
	_ = j.each(func(c Change) error { // the comparison below shows a failure
		changes = append(changes, c)
		return nil
	})
	if c := changes[1]; j.sysroot != "/mnt/jail" || j.real(c) != "/srv/cvs/src/caf\xe9 b,v" || c.Old.Mode != 0o444 || c.Mid.Mode != 0o400 || c.New.GID != 902 {
		t.Errorf("read %+v, with %+v", j, c.Transition)
	}
	var again bytes.Buffer
	if err := j.write(&again); err != nil || !bytes.Equal(again.Bytes(), stored) {
		t.Errorf("written again: %v\n%s", err, &again)
	}
}
