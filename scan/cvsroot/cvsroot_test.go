package cvsroot

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var testEnv = Env{
	Root:     "/cvs",
	SameRoot: func(p string) bool { return p == "/cvs" },
	Home:     func(user string) (string, bool) { return "/home/" + user, user == "ann" },
}

func read(name, text string) (*Admin, string) {
	redacted := Redact(name, text, func(name string) bool { return name == "cvs" })
	return Parse(map[string]string{name: redacted}, testEnv), redacted
}

func ExampleParse() {
	passwd := Redact(PasswdFile, "ann:abNANd1rDfiNc:cvs\r\n", func(string) bool { return true })
	login := Parse(map[string]string{PasswdFile: passwd}, Env{}).Logins[0]
	fmt.Println(login.Name, login.Password, Invisible(login.Account))
	// Output: ann <hash> ends in a carriage return
}

func TestProgramsOfTriggerLines(t *testing.T) {
	for line, want := range map[string]string{
		`commitinfo ALL $CVSROOT/CVSROOT/check %r/%p %s`:                  "/cvs/CVSROOT/check",
		`commitinfo ^src "/opt/my hooks/check" a|b`:                       "/opt/my hooks/check",
		`commitinfo ALL perl -w -I /lib /opt/x.pl`:                        "perl /opt/x.pl",
		`commitinfo ALL /usr/bin/env A=1 nice -n 5 python3 -u /x.py`:      "/usr/bin/env nice python3 /x.py",
		`commitinfo ALL perl -ne 'print'`:                                 "perl",
		`commitinfo ALL sh -c '$CVSROOT/a && /b'`:                         "sh /cvs/a /b",
		`commitinfo ALL ~ann/check`:                                       "/home/ann/check",
		`commitinfo ALL awk -f /x.awk`:                                    "awk /x.awk",
		`loginfo DEFAULT (echo ""; date; cat) >> $CVSROOT/log 2>&1`:       "date cat",
		`loginfo ALL (cd /www && ./update.sh &) | mail -s "%s; x" a@b`:    "/www/update.sh mail",
		`loginfo ALL LANG=C sudo -u www /opt/deploy </dev/null; . /x.env`: "sudo /opt/deploy /x.env",
		"loginfo ALL /a `/b`":                                             "/a /b",
		"modules m -d x -o /on-checkout \\\n -t/on-tag dir\r":             "/on-checkout /on-tag",
	} {
		file, text, _ := strings.Cut(line, " ")
		admin, _ := read(file, text)
		var got []string
		for _, trigger := range admin.Triggers {
			got = append(got, trigger.Programs...)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q, want %s", line, got, want)
		}
	}
}

func TestAuthTableCopies(t *testing.T) {
	for name, want := range map[string]bool{
		"passwd": true, "passwd,v": true, ".#passwd": true, "passwd~": true, "passwd.bak": true, "passwd-2019": true, "#passwd#": true,
		".passwd.swp": true, "cvsauth,v": true, "old-passwd": true, "update-passwd": false, "passwd.pl": false, "passwd.sh,v": false, "passwdcheck": false, "config": false,
	} {
		if IsAuthTable(name) != want {
			t.Errorf("IsAuthTable(%q) = %v", name, !want)
		}
	}
}

var secrets = []string{"abNANd1rDfiNc", "$1$salt$AAAAAAAAAAAAAAAAAAAAAA"}

func TestNoHashSurvives(t *testing.T) {
	for _, form := range []string{"a:H", "a:H:cvs", "#a:H:cvs", "a::H", "a:cvs:H", "a H", "H", "a:!H", "a: H :cvs", "a:H\r", "a;H;cvs", "H:cvs", "User=a:H:W", "# was a:H"} {
		for _, name := range []string{PasswdFile, CvsauthFile, "passwd,v", "Attic/passwd,v"} {
			for _, secret := range secrets {
				if _, redacted := read(name, strings.Replace(form, "H", secret, 1)); strings.Contains(redacted, secret[8:]) {
					t.Errorf("%s with %q keeps %q", name, form, redacted)
				}
			}
		}
	}
}

// fuzzFile checks that any bytes parse, and that each line number is a line of
// the text. Its seeds are each sample as editors and other systems save it.
func fuzzFile(f *testing.F, name, sample string, check func(*testing.T, *Admin, string)) {
	var utf16 strings.Builder
	for _, c := range []byte(sample) {
		utf16.Write([]byte{c, 0})
	}
	for _, seed := range []string{
		sample, "", bom + sample, strings.ReplaceAll(sample, "\n", "\r\n"), strings.ReplaceAll(sample, "\n", "\r"), "\xff\xfe" + utf16.String(),
		strings.TrimSpace(sample), "\n\t\n# caf\xe9\n" + strings.ReplaceAll(sample, " ", "\t"), sample[:len(sample)/2], "\\", "[", "=", ":", "- -", "a $", "a ${",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		admin, redacted := read(name, text)
		last := strings.Count(text, "\n") + 1
		for _, p := range slices.Concat(admin.Config.Problems, admin.LoginProblems, admin.TriggerProblems) {
			if p.Line < 1 || p.Line > last || p.Cause == "" || p.Effect == "" {
				t.Errorf("%+v, in a text of %d lines", p, last)
			}
		}
		if !isUTF16(text) && strings.Count(redacted, "\n") != last-1 {
			t.Errorf("redacting moved lines: %q", redacted)
		}
		check(t, admin, text)
	})
}

func FuzzPasswd(f *testing.F) {
	fuzzFile(f, PasswdFile, "ann:abNANd1rDfiNc:cvs\n#bob::cvs\nanon:\n", func(t *testing.T, a *Admin, text string) {
		for _, l := range a.Logins {
			if line := strings.Split(text, "\n")[l.Line-1]; !strings.HasPrefix(line, l.Name+":") && !strings.Contains(l.Name, "<") {
				t.Errorf("login %q from line %q", l.Name, line)
			}
		}
	})
}

func FuzzCvsauth(f *testing.F) {
	fuzzFile(f, CvsauthFile, "[staff]\nPath=src\nWriterUID=cvs\nUser=ann:abNANd1rDfiNc:W\n", func(t *testing.T, a *Admin, text string) {
		if len(a.Logins) > strings.Count(unseen.Replace(text), "User") {
			t.Errorf("%d logins", len(a.Logins))
		}
	})
}

func FuzzReadersAndWriters(f *testing.F) {
	fuzzFile(f, ReadersFile, "ann\nbob carol\n", func(t *testing.T, a *Admin, text string) {
		listed := slices.ContainsFunc(strings.Split(text, "\n"), func(l string) bool { return cString(l) == "ann" })
		if _, cause := a.Lists[ReadersFile].Meant("ann", func(string) bool { return false }); a.Lists[ReadersFile].Has("ann") != listed || listed && cause != "" {
			t.Errorf("ann is listed: %v; cause %q", listed, cause)
		}
	})
}

func FuzzConfig(f *testing.F) {
	fuzzFile(f, ConfigFile, "SystemAuth=no\n[/cvs]\nLockDir=${CVSROOT}/l\nTmpDir=~ann/t\nLockServer=x\n", func(t *testing.T, a *Admin, text string) {
		if !a.Config.SystemAuth && !strings.Contains(text, "SystemAuth=") || a.Config.LockDir.Line != 0 && !strings.Contains(text, "LockDir=") {
			t.Errorf("settings from nowhere: %+v", a.Config)
		}
	})
}

func FuzzCheckoutlist(f *testing.F) {
	fuzzFile(f, CheckoutlistFile, "# c\n passwd a message\nother\n", func(t *testing.T, a *Admin, _ string) {
		for name := range a.Checkoutlist {
			if name == "" || strings.ContainsAny(name, space) {
				t.Errorf("file %q", name)
			}
		}
	})
}

func noEmptyPrograms(t *testing.T, a *Admin, _ string) {
	for _, trigger := range a.Triggers {
		if trigger.Line < 1 || slices.Contains(trigger.Programs, "") {
			t.Errorf("%+v", trigger)
		}
	}
}

func FuzzTriggers(f *testing.F) {
	fuzzFile(f, "loginfo", "ALL (sh -c 'a \"b\"' | env X=1 perl \"\") 2>&1 >x\nDEFAULT $CVSROOT/y %s\nDEFAULT $NO\n", noEmptyPrograms)
}

func FuzzModules(f *testing.F) {
	fuzzFile(f, ModulesFile, "m -a x !y\nn -l -o /p \\\n dir f &m\n", noEmptyPrograms)
}
