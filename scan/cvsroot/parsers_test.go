package cvsroot

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestLinesThatCannotBeReadAreSaidSo(t *testing.T) {
	for line, want := range map[string]string{
		"ALL if then":           "not valid for a shell",
		"ALL echo 'a":           "quote that is not closed",
		"ALL echo %{sVx}":       "a letter that loginfo does not know",
		"ALL date +%Y":          "no format",
		"ALL /opt/$USER/hook":   "through a variable",
		"ALL sh -c '$1'":        "through a variable",
		"ALL chroot /jail hook": "root directory",
		"ALL " + strings.Repeat("env ", 50) + "a":            "nested too deeply",
		"ALL " + strings.Repeat("( ", 20_000):                "nested too deeply",
		"ALL " + strings.Repeat("a;", 20_000):                "too many commands",
		"ALL " + strings.Repeat("a", 70_000):                 "longer than",
		`\(a\)\1 a`:                                          "unread",
		strings.Repeat(`\(a*\)*`, 1000) + " a":               "unread",
		"ALL a=ab;" + strings.Repeat(` eval 'a=$a$a';`, 200): "",
	} {
		a := Parse(map[string]string{ConfigFile: "UseNewInfoFmtStrings=yes", "loginfo": line}, testEnv)
		got := a.Triggers[0].Unresolved + strings.Repeat("unread", len(a.UnreadPatterns))
		for _, p := range a.TriggerProblems {
			got += p.Cause
		}
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%.40s: %q, want %q", line, got, want)
		}
	}
}

func TestWhatAScriptBringsIn(t *testing.T) {
	for text, want := range map[string]string{
		"#!/bin/sh\n. /a\nif x; then source \"$CVSROOT/b\"; fi\n# . /c\n. ./d\n. $HOME/e\nL=/f; . $L/g\n/h arg\n": "/bin/sh /s /a /cvs/b? ./d /f/g /h?",
		"#!/bin/sh\n. $(dirname \"$0\")/a\n. ${0%/*}/b\n. $(cd /c; pwd)/d\n. ./e\ncat >> $CVSROOT/log\nexec /f\n": "/bin/sh /s //a //b /c/d /f /cvs/log",
		"#!/bin/sh\npython3 -m a \"$@\"\n":                            "/bin/sh /s ./.?",
		"#!/usr/bin/python3\nimport a, b.c as d\n  from e import f\n": "/usr/bin/python3 /s /a.py? /b.py? /e.py?",
		"#!/usr/bin/env perl\nuse lib '/a', \"/b\";\nuse lib qw(/c /d);\nrequire \"$ENV{CVSROOT}/e\";\n# require '/f';\n" +
			"do $ENV{'CVSROOT'} . '/g';\nrequire \"/h/$x\";\nrequire '/i/' . $x;\nunshift @INC, '/j';\nprint \"do '/k'\";\n": "/usr/bin/env perl /s /a? /b? /c? /d? /cvs/e /cvs/g? /j?",
		"#!/bin/sh\r\n. /a\r\n": "/bin/sh\r /s /a",
		". /a\n":                "/a",
		"\x7fELF\x00. /a\n":     "",
	} {
		var got []string
		for _, u := range ReadScript("/s", text, "/cvs").Uses {
			got = append(got, u.Path+map[bool]string{true: "?"}[u.Optional])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q:\n got %q\nwant %q", text, strings.Join(got, " "), want)
		}
	}
}

func rcsWith(head string) string {
	return "head 1.2;\naccess;\nsymbols;\nlocks;\ncomment @# @;\n1.2\ndate 1; branches; next 1.1;\n1.1\ndate 1; branches; next ;\ndesc\n@text @@@\n" +
		"1.2\nlog\n@text@\ntext\n@" + strings.ReplaceAll(head, "@", "@@") + "@\n1.1\nlog\n@@\ntext\n@d1 1\n@\n"
}

func TestEditsInPlace(t *testing.T) {
	const same, harmless, restricts = "same", "harmless", "restricts"
	for _, c := range []struct{ file, now, head, want string }{
		{"readers", "# new\na\n\nb@c\n", "b@c\na\n", same},
		{"readers", "a\nb\n", "a\n", restricts},
		{"readers", "a\n", "a\nb\n", harmless},
		{"writers", "a\n", "a\nb\n", restricts},
		{"writers", "a\nb\n", "a\n", harmless},
		{"config", "SystemAuth=no\n", "", restricts},
		{"config", "LockDir=/a\n", "", harmless},
		{"config", "", "UserAdminOptions=ko\n", restricts},
		{"commitinfo", "a x\nb y\n", "b y\na x\n", restricts},
		{"commitinfo", "", "a x\n", harmless},
		{"loginfo", "a x\n", "", harmless},
		{"hook", "v='$Revision: 1.2 $'\n", "v='$Revision$'\n", same},
		{"hook", "#!/bin/sh\n", "#!/bin/bash\n", harmless},
		{"tmpl", " * $Log: tmpl,v $\n * Revision 1.1\n *\nend\n", " * $Log$\nend\n", same},
		{"passwd", "a:new\n", "a:old\n", restricts},
		{"passwd", "", "#a::b\n", restricts},
		{"cvsacl", "deny\n", "allow\n", restricts},
	} {
		got := same
		if e, differs := CompareWithHead(c.file, c.now, true, rcsWith(c.head), testEnv); differs {
			got = map[bool]string{false: harmless, true: restricts}[e.Restricts] + e.Unknown
		}
		if got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
	whole := rcsWith("a\n")
	for _, rcs := range []string{"junk", whole[:strings.Index(whole, "@a\n")+2], strings.Replace(whole, "access", "branch 1.1.1;\naccess", 1)} {
		if e, _ := CompareWithHead("readers", "a\n", true, rcs, testEnv); e.Unknown == "" {
			t.Errorf("%q gives %+v", rcs, e)
		}
	}
}

// The verdicts are those of the two scripts themselves, for ann's commit of src/a.
func TestACLsAreReadAsTheScriptsDo(t *testing.T) {
	for _, c := range []struct {
		file, text string
		denies     bool
		flaw       string
	}{
		{CvsaclFile, "deny\nallow|bob, ann|src\n", false, ""},
		{CvsaclFile, "deny | ann | doc src |HEAD\n", true, ""},
		{CvsaclFile, "deny|ann|src|branch\n", false, ""},
		{CvsaclFile, "deny|ann||branch\n", true, "every branch"},
		{CvsaclFile, "Deny\n", false, "skips it"},
		{CvsaclFile, " deny\n", false, "skips it"},
		{CvsaclFile, "deny\ndenyall\n", false, "it allows"},
		{CvsaclFile, "deny\r\n", false, "it allows"},
		{CvsaclFile, "deny|ann", false, "last character"},
		{CvsaclFile, "deny|*\n", false, "matches nothing"},
		{CvsaclFile, "deny||src/\n", false, "matches nothing"},
		{CvsaclFile, "deny|@dev\n", false, "names a group"},
		{CvsaclFile, "deny|ann|src|trunk\n", false, "HEAD"},
		{CvsaclFile, "unavail\n", false, "skips it"},
		{AvailFile, "unavailable|ann|src\n", true, ""},
		{AvailFile, "unavail|ann||branch\n", false, ""},
		{AvailFile, "unavail||/src\n", false, "matches nothing"},
	} {
		acls := parseACLs(c.file, c.text)
		line := acls.Verdict("ann", "src/a", func(ACLLine) bool { return false })
		if flaws := fmt.Sprint(acls.Flaws); (line != nil && line.Denies) != c.denies || !strings.Contains(flaws, c.flaw) || c.flaw == "" && flaws != "[]" {
			t.Errorf("%+v: %+v, %s", c, line, flaws)
		}
	}
}

func TestWhereOldCVSIsWeaker(t *testing.T) {
	for text, want := range map[string]string{
		"SystemAuth=no\nLockDir=/a\nUseNewInfoFmtStrings=yes\n":                  "",
		"UseNewInfoFmtStrings=yes\nSystemAuth=no\n":                              "system passwords",
		"IgnoreUnknownConfigKeys=yes\nUseNewInfoFmtStrings=yes\nSystemAuth=no\n": "",
		"SystemAuth=off\n":         "system passwords",
		" LockDir=/a\n":            "lock inside",
		"LockDir=$CVSROOT/locks\n": "not find LockDir",
	} {
		p := parseConfig(text, testEnv).WeakerInOldCVS
		if (p == nil) != (want == "") || p != nil && !strings.Contains(p.Effect, want) {
			t.Errorf("%q: %+v", text, p)
		}
	}
}

func FuzzCommands(f *testing.F) {
	for _, seed := range []string{"cd /a && env PATH=b:\\$PATH c %{sV} | sh", "flock /l -c 'perl -wI/a -e \"do q(/b)\"' `x` <<a", "\xff\r%", "python -m"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, command string) {
		a := Parse(map[string]string{"loginfo": "ALL " + command, "taginfo": "ALL " + command}, testEnv)
		for _, trigger := range a.Triggers {
			if slices.ContainsFunc(trigger.Uses, func(u Use) bool { return u.Path == "" }) {
				t.Errorf("%+v", trigger.Uses)
			}
		}
		if back := unprotect(protect(command)); back != command {
			t.Errorf("protected, it comes back as %q", back)
		}
	})
}

func FuzzScripts(f *testing.F) {
	f.Add("#!/bin/sh\nf() { . /a; }; for x in /b; do $x; done\nrequire '/c';")
	f.Fuzz(func(t *testing.T, text string) {
		for _, u := range ReadScript("/s", text, "/cvs").Uses {
			if u.Path == "" {
				t.Errorf("%+v", u)
			}
		}
	})
}

func FuzzPatterns(f *testing.F) {
	f.Add(`^\(a\|[^]b-c]*\)+$`)
	f.Fuzz(func(t *testing.T, text string) {
		re, err := compilePattern(text)
		if (re == nil) == (err == nil) {
			t.Errorf("%v, %v", re, err)
		}
		if !strings.ContainsAny(text, `\[.*+?^$`) && len(text) <= longestPattern && (err != nil || !re.MatchString(oneRunePerByte(text))) {
			t.Errorf("plain text does not match itself: %v", err)
		}
	})
}

func FuzzRCS(f *testing.F) {
	f.Add("head 1.1; desc @@ 1.1 log @@ text @a@@")
	f.Fuzz(func(t *testing.T, text string) {
		if head, err := headText(text); err == nil && len(head) > len(text) {
			t.Errorf("%q", head)
		}
		if head, err := headText(rcsWith(text)); head != text {
			t.Errorf("%q, %v", head, err)
		}
	})
}

func FuzzACLs(f *testing.F) {
	f.Add("deny|a,b|c d|e\r\nallow|")
	f.Fuzz(func(t *testing.T, text string) {
		for _, l := range parseACLs(CvsaclFile, text).Lines {
			if l.Line > strings.Count(text, "\n")+1 || l.Denies && !l.MeantToDeny {
				t.Errorf("%+v", l)
			}
		}
	})
}
