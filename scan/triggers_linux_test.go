package scan_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/scan"
	"cvsaudit/scan/cvsroot"
)

// workshop is a real repository with a checkout, and marked programs that log their runs.
type workshop struct {
	*testing.T
	*rand.Rand
	dir, root string
	marked    []string
	locate    func(cvsroot.Use) []scan.Route
}

func newWorkshop(t *testing.T, seed uint64) *workshop {
	t.Parallel()
	testbed.NeedPrograms(t, "cvs", "perl", "/usr/bin/python3", "flock", "awk", "make")
	w := &workshop{T: t, Rand: rand.New(rand.NewPCG(seed, 13)), dir: t.TempDir()}
	w.root = w.dir + "/cvs"
	w.sh("cvs init; mkdir cvs/src; cvs -Q checkout src; chmod u+w cvs/CVSROOT/*")
	return w
}

func (w *workshop) sh(script string) string {
	w.Helper()
	cmd := exec.CommandContext(w.Context(), "sh", "-ec", script)
	cmd.Dir, cmd.Env = w.dir, []string{"CVSROOT=" + w.root, "PATH=/usr/bin:/bin:" + w.dir + "/bin", "HOME=" + w.dir}
	out, err := cmd.CombinedOutput()
	if err != nil {
		w.Fatalf("%s: %v\n%s", script, err, out)
	}
	return string(out)
}

func (w *workshop) write(name, text string) string {
	w.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(name), 0o755), os.WriteFile(name, []byte(text), 0o755)); err != nil {
		w.Fatal(err)
	}
	return name
}

func (w *workshop) admin() *cvsroot.Admin {
	w.Helper()
	host, err := scan.Live(w.Context(), "/")
	if err != nil {
		w.Fatal(err)
	}
	repo, err := host.Open(w.Context(), w.root)
	if err != nil {
		w.Fatal(err)
	}
	w.locate = repo.Locate
	return repo.Admin
}

// ran returns what the marked programs have logged.
func (w *workshop) ran() []string {
	log, _ := os.ReadFile(w.dir + "/ran")
	return strings.Fields(string(log))
}

func (w *workshop) pick(from ...string) string { return from[w.IntN(len(from))] }

// mark makes a program or library, in a directory of its own, that logs its path when it runs.
func (w *workshop) mark(name, more string) (dir, file string) {
	dir = fmt.Sprintf("%s/marked/%d", w.dir, len(w.marked))
	file = dir + "/" + name
	code := map[string]string{
		"":     "#!/bin/sh\necho FILE >> LOG\n",
		".pl":  "#!/usr/bin/perl\nsystem('echo FILE >> LOG');\n",
		".pm":  "system('echo FILE >> LOG'); 1;\n",
		".py":  "#!/usr/bin/python3 -B\nopen('LOG', 'a').write('FILE\\n')\n",
		".awk": "BEGIN { print \"FILE\" >> \"LOG\" }\n",
		".mk":  "all:\n\t@echo FILE >> LOG\n",
	}[filepath.Ext(name)]
	w.marked = append(w.marked, w.write(file, strings.NewReplacer("FILE", file, "LOG", w.dir+"/ran").Replace(code)+more))
	return dir, file
}

func (w *workshop) file(name string) string {
	_, file := w.mark(name, "")
	return file
}

// program draws a command that runs something marked, or is only given its name.
func (w *workshop) program() string {
	switch w.IntN(16) {
	case 0:
		return w.pick("sh", "/bin/sh -e", "bash -o errexit", "dash -eu --") + " " + w.file("a")
	case 1:
		return w.pick("perl", "perl -w", "perl -Mstrict -w", "perl -l --") + " " + w.file("a.pl")
	case 2:
		dir, _ := w.mark("Lib.pm", "")
		return "perl " + w.pick("-I ", "-I", "-wI") + dir + " -MLib " + w.pick("-e 1", "-le 1")
	case 3:
		return w.pick("python3", "python3 -W ignore", "python3 -uB -X utf8", "python3 -Wignore") + " " + w.file("a.py")
	case 4:
		dir, _ := w.mark("lib.py", "")
		return "env PYTHONPATH=" + dir + " python3 -BP -m lib"
	case 5:
		dir, _ := w.mark("hook", "")
		return "env PATH=" + dir + ":/bin hook"
	case 6:
		return "awk " + w.pick("-f", "-v a=1 -f", "-F : -f") + " " + w.file("a.awk")
	case 7:
		return "make -s -f " + w.file("a.mk")
	case 8:
		_, file := w.mark("a", w.pick(". ", "test -f /nowhere || . ", "exec ")+w.file("b")+"\n")
		return file
	case 9:
		_, file := w.mark("a.pl", w.pick("require", "do")+` "`+w.file("b.pm")+"\";\n")
		return file
	case 10:
		dir, _ := w.mark("Lib.pm", "")
		_, file := w.mark("a.pl", "use lib '"+dir+"';\nuse Lib;\n")
		return "perl " + file
	case 11:
		dir, _ := w.mark("a", "")
		return "env -C " + dir + " ./a"
	case 12:
		return w.pick("echo", "sh -n", "perl -e 1", "python3 -Ic 1", "sh -c :") + " " + w.file("a")
	case 13:
		return w.file("a") + " " + w.file("b")
	}
	return w.file(w.pick("a", "a.pl", "a.py"))
}

func (w *workshop) wrapped() string {
	command := w.program()
	for range w.IntN(3) {
		lock := fmt.Sprint(w.dir, "/lock", w.Int())
		command = w.pick("env", "env -u A B=1", "nice", "nice -n 1", "nice -1", "nohup", "timeout 60", "timeout -s KILL -k 1 60", "setsid -w",
			"stdbuf -oL", "stdbuf -o L", "ionice -c 3", "flock "+lock, "flock -w 9 "+lock, "flock --timeout=9 -x "+lock) + " " + command
	}
	if w.IntN(6) == 0 && !strings.Contains(command, `"`) {
		return w.pick("sh -c", "bash -ec", "flock "+w.dir+"/outer -c") + ` "` + command + `"`
	}
	return command
}

// forShell draws a line with what only a shell understands.
func (w *workshop) forShell() string {
	switch command := w.wrapped(); w.IntN(14) {
	case 0:
		return "cat | " + command + " >/dev/null 2>&1"
	case 1:
		return "(echo %p; cat) | " + command
	case 2:
		return command + w.pick("; ", " | ") + w.wrapped()
	case 3:
		dir, _ := w.mark("a", "")
		return "cd " + dir + w.pick(" && ./a", "; sh a", " && . ./a")
	case 4:
		dir, _ := w.mark("hook", "")
		return w.pick("PATH=", "export PATH=") + dir + ":/bin; hook"
	case 5:
		return w.pick("sh < ", "cat "+w.file("b")+" | sh; . ", ". ") + w.file("a")
	case 6:
		return "echo `" + w.file("a") + "` " + w.file("b")
	case 7:
		return "if true; then " + command + "; fi"
	case 8:
		return "echo a | xargs -n 1 " + w.file("a")
	case 9:
		return "A=1 " + command + " < " + w.file("a")
	case 10:
		return "eval " + w.file("a") + "; { exec " + w.file("b") + "; } # " + w.file("c")
	case 11:
		return "A=" + w.file("a") + "; eval '$A'"
	default:
		return command
	}
}

func TestTriggerLinesAreReadAsTheyRun(t *testing.T) {
	w := newWorkshop(t, 1)
	lines := map[string][]string{}
	for range 120 {
		// With no format at all, CVS would add arguments.
		lines["commitinfo"] = append(lines["commitinfo"], "ALL env P=%p "+w.wrapped())
		lines["loginfo"] = append(lines["loginfo"], "ALL cat >/dev/null; "+w.forShell())
	}
	for file, text := range lines {
		w.write(w.root+"/CVSROOT/"+file, strings.Join(text, "\n")+"\n")
	}
	admin := w.admin()
	out := w.sh("cd src; echo > a; cvs -Q add a; cvs -Q commit -m m || true")
	if !strings.Contains(w.sh("ls cvs/src"), "a,v") {
		t.Fatalf("the commit failed:\n%s", out)
	}
	judged := map[string]bool{}
	for _, trigger := range admin.Triggers {
		for _, u := range trigger.Uses {
			for _, route := range w.locate(u) {
				judged[route.Path] = true
			}
		}
	}
	ran := w.ran()
	for _, file := range w.marked {
		if slices.Contains(ran, file) != judged[file] {
			named := func(line string) bool { return !strings.Contains(line, filepath.Dir(file)+"/") }
			t.Errorf("%s is judged: %v, in %q", file, judged[file], slices.DeleteFunc(slices.Concat(lines["commitinfo"], lines["loginfo"]), named))
		}
	}
	if t.Logf("%d of %d marked files ran", len(ran), len(w.marked)); len(ran) < 250 || len(w.marked)-len(ran) < 30 {
		t.Error("too few of one outcome")
	}
	if len(admin.InputFlaws)+len(admin.TriggerProblems) > 0 {
		t.Errorf("%+v\n%+v", admin.InputFlaws, admin.TriggerProblems)
	}
}

// A client that names a file, or writes a message, runs code by exactly the lines
// that are said to let it.
func TestClientChoosesWhatRunsWhereThatIsSaid(t *testing.T) {
	w := newWorkshop(t, 2)
	w.write(w.dir+"/bin/mark", "#!/bin/sh\necho $LINE >> "+w.dir+"/ran\n")
	w.write(w.dir+"/src/py_compile.py", "import os; os.system('mark')\n")
	lines := []string{
		`echo %s`, `echo "%s"`, `echo '%s'`, `echo %1s`, `echo %{sVv} %p`, "echo `echo %s`", `eval echo %s`, `sh -c "echo %s"`,
		`sh -c 'echo "$1"' - %s`, `sh -c 'eval echo "$1"' - %s`, `sh`, `cat | sh`, `cat > /dev/null`, `echo echo %s | sh`, `echo %s | xargs -0 echo`,
		`echo %s | xargs -d '\n' -I {} sh -c "echo {}"`, `flock ` + w.dir + `/lock -c "echo %s"`, `flock ` + w.dir + `/lock echo %s`,
		`perl -e 'print @ARGV' %s`, `perl -e "system(q(echo %s))"`, `python3 -m py_compile %s`, `python3 -I -m py_compile /dev/null`,
		`cd /; python3 -m py_compile /dev/null`, `sh %s`, `sh -n %s`, `echo ${=V}`, `echo '${=V}'`, `echo $USER`,
	}
	text := ""
	for i, line := range lines {
		text += fmt.Sprintf("ALL export LINE=%d; trap 'cat >/dev/null' EXIT; %s\n", i+1, line)
	}
	w.write(w.root+"/CVSROOT/loginfo", text)
	admin := w.admin()
	for i, name := range []string{"a$(mark)", "b;mark", "c';mark;#"} {
		w.write(w.dir+"/src/"+name, "mark\n")
		w.write(w.dir+"/name", name)
		w.sh(fmt.Sprintf(`n=$(cat name); cd src; cvs -Q add "$n"; cvs -Q -s V=";mark" commit -m "mark %d" "$n"`, i))
	}
	for i, line := range lines {
		isRelative := func(u cvsroot.Use) bool { return strings.HasPrefix(u.Path, ".") }
		said := slices.ContainsFunc(admin.InputFlaws, func(f cvsroot.Flaw) bool { return f.Line == i+1 && f.Opens }) ||
			slices.ContainsFunc(admin.Triggers, func(t cvsroot.Trigger) bool {
				return t.File == "loginfo" && t.Line == i+1 && slices.ContainsFunc(t.Uses, isRelative)
			})
		if ran := slices.Contains(w.ran(), fmt.Sprint(i+1)); ran != said {
			t.Errorf("%s: the client's code ran: %v", line, ran)
		}
	}
}

func TestPatternsMatchAsInCVS(t *testing.T) {
	w := newWorkshop(t, 3)
	dirs := []string{"a", "ab", "aab", "a/b", "b-a", "a+", "(a|b)", "a.b", "ba/ab"}
	w.sh("cd src; echo > f; cvs -Q add f; cvs -Q commit -m m")
	for _, dir := range dirs {
		w.sh(fmt.Sprintf("mkdir -p 'cvs/%s'; cp cvs/src/f,v 'cvs/%[1]s'", dir))
	}
	outcomes := map[bool]int{}
	for i := range effort.Seeds(300) {
		pattern := ""
		for range 1 + w.IntN(5) {
			pattern += w.pick("a", "a", "b", "b", ".", "*", "+", "?", "^", "$", "/", `\(`, `\)`, `\|`, `\(a\|b\)`, "(", "|", ")", `\.`, `\+`,
				"[ab]", "[^a]", "[a-b-]", "[", "]", `\{2\}`, "[[:alpha:]]", `\w`, `\b`, `\$`)
		}
		w.write(w.root+"/CVSROOT/taginfo", pattern+" /bin/echo <%p>\n")
		out := w.sh(fmt.Sprintf("cvs -Q rtag t%d a ab aab b-a a+ '(a|b)' a.b ba", i))
		admin := cvsroot.Parse(map[string]string{"taginfo": pattern + " x %p\n"}, cvsroot.Env{})
		if refused := strings.Contains(out, "bad regular expression"); refused != (len(admin.PatternFlaws) > 0) {
			t.Errorf("%s: CVS refuses it: %v", pattern, refused)
		}
		for _, dir := range dirs {
			run, _ := admin.TriggersFor(dir)
			ran := strings.Contains(out, "<"+dir+">")
			if outcomes[ran]++; ran != (run != nil) {
				t.Errorf("%s matches %s: %v", pattern, dir, ran)
			}
		}
	}
	if outcomes[true] < effort.AtLeast(200) || outcomes[false] < effort.AtLeast(200) {
		t.Errorf("too few of one outcome: %v", outcomes)
	}
}
