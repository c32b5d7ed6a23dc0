package refinement_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// Findings that are alike share all that they can, and each must still get its own owner and uses.
func TestEachKeepsWhatAPathHasOfItsOwn(t *testing.T) {
	f := fixture("base: shared-groups\n-- tree --\nchmod 2775 kernel\nd 2775 ann:core kernel/x\nd 2775 ann:core kernel/y\n" +
		"f 0444 ann:core kernel/x/a,v\nf 0444 bob:core kernel/x/b,v\nf 0444 bob:core kernel/y/c,v\n" +
		fmt.Sprintf("-- CVSROOT/history --\nO%08x|anonymous|x|kernel/x||x\n", time.Now().Unix()-1000))
	got := map[string]string{}
	for _, finding := range checkEach(t, inMemory(t, f), policyOf(f)).Findings {
		if finding.Rule == "rbac_read" {
			listing, _, _ := strings.Cut(finding.Because, ", and")
			got[finding.Path] = fmt.Sprint(listing, " ", len(finding.Used))
		}
	}
	for path, want := range map[string]string{
		"kernel/x/a,v": "ann:core 1", "kernel/x/b,v": "bob:core 1", "kernel/y/c,v": "bob:core 0",
	} {
		if want = path + " is -r--r--r-- " + want; got[path] != want {
			t.Errorf("got %q, want %q", got[path], want)
		}
	}
}
