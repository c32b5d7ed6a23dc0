package accounts

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"cvsaudit/posixmodel"
)

func ExampleParse() {
	t := Parse("# comment\nann:x:1001:100::/home/ann:/bin/sh\nann:x:0:0:::\n+nis\nbroken:x:y\n", "dev:x:2003:bob, ann\n")
	ann, _ := t.FindUser("1001")
	fmt.Println(len(t.Users()), t.Cred(ann), ann.CanLogIn())
	// Output: 1 {1001 100 [2003]} true
}

// fakeGetent puts a script in getent's place.
func fakeGetent(t *testing.T, script string) {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(dir+"/getent", []byte("#!/bin/sh\n"+script), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func TestFindsWhatIsNotEnumerated(t *testing.T) {
	fakeGetent(t, `case "$*" in
passwd) echo root:x:0:0::/:/bin/sh ;;
group) echo local:x:10:ann ;;
"passwd ann") echo ann:x:5001:5000::/:/bin/sh ;;
"passwd bob") echo bob:x:5002:5000::/:/bin/sh ;;
"initgroups ann") echo "ann    10 6000" ;;
"group 6000") echo "domain users:x:6000:bob" ;;
*) exit 2 ;;
esac`)
	table, err := FromNameService(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string][]posixmodel.GID{"ann": {10, 6000}, "bob": {6000}} {
		if u, _ := table.User(name); !slices.Equal(table.Cred(u).Groups, want) {
			t.Errorf("%s is in %v, want %v", name, table.Cred(u).Groups, want)
		}
	}
	if again, err := table.Lookup(t.Context(), []string{"nobody", "-x"}, []string{"77"}); again != table || err != nil {
		t.Errorf("unknown keys changed the table: %v", err)
	}
}

func TestFailingNameServiceIsAnError(t *testing.T) {
	defer func(old time.Duration) { patience = old }(patience)
	for script, want := range map[string]string{
		"echo down >&2; exit 1":                      "exit status 1: down",
		"exit 0":                                     "lists no accounts",
		"echo root:x:0:0::/:/bin/sh; kill -9 $$":     "killed",
		"echo root:x:0:0::/:/bin/sh; exec sleep 600": "no answer for",
	} {
		if patience = time.Minute; strings.Contains(script, "sleep") {
			patience = 50 * time.Millisecond
		}
		fakeGetent(t, script)
		if _, err := FromNameService(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
}
