package verify

import (
	"fmt"
	"iter"
	"os"
	"path"
	"strings"

	"cvsaudit/posixmodel"
	"cvsaudit/scan/inert"
)

// verb is a kind of operation.
type verb int

const (
	addFile verb = iota
	addDir
	commit
	remove
	checkout
	// The rest are POSIX calls, whose paths are the model's own.
	mkdir
	create
	closeUp
	openUp
	moveAway
	unlink
)

// action is one operation by one account.
type action struct {
	actor *actor
	verb  verb
	path  string
}

// next yields every action that succeeds and changes something.
func (s *sandbox) next(fs *posixmodel.FS) iter.Seq2[action, *posixmodel.FS] {
	return func(yield func(action, *posixmodel.FS) bool) {
		for _, a := range s.actions(fs) {
			if after := fs.Clone(); s.perform(after, a) == nil && !yield(a, after) {
				return
			}
		}
	}
}

// actions lists what is worth trying. One new file and one new directory, with a
// file in that, stand for any number.
func (s *sandbox) actions(fs *posixmodel.FS) (all []action) {
	exists := map[string]bool{}
	var paths []string
	fs.Each(func(name string, _ posixmodel.Attr, _ []byte) { exists[name], paths = true, append(paths, name) })
	var cvs []action
	dirs, file := []string{s.dir}, s.file
	if file == "" {
		file = s.newFile
		if exists[path.Join(modelRoot, s.dir, s.newDir)] {
			dirs = append(dirs, path.Join(s.dir, s.newDir))
		}
	}
	for _, dir := range dirs {
		switch name := path.Join(dir, file); {
		case exists[path.Join(modelRoot, name)+",v"]:
			cvs = append(cvs, action{verb: commit, path: name}, action{verb: remove, path: name})
		case !exists[path.Join(modelRoot, dir, "Attic", file)+",v"]:
			cvs = append(cvs, action{verb: addFile, path: name})
		}
	}
	if s.file == "" && len(dirs) == 1 {
		cvs = append(cvs, action{verb: addDir, path: path.Join(s.dir, s.newDir)})
	}
	for _, dir := range dirs {
		if s.server.LockDir != "" && !exists[path.Join(modelLocks, dir)] {
			cvs = append(cvs, action{verb: checkout, path: dir})
		}
	}
	for i := range s.actors {
		who := &s.actors[i]
		for _, a := range cvs {
			a.actor = who
			if who.commits || who.reads && a.verb == checkout {
				all = append(all, a)
			}
		}
		if who.outsider {
			all = append(all, s.posixActions(fs, who, paths, dirs)...)
		}
	}
	return all
}

// posixActions lists an outsider's calls on each path that it can get to.
func (s *sandbox) posixActions(fs *posixmodel.FS, who *actor, paths, dirs []string) (all []action) {
	here, p := path.Join(modelRoot, s.dir), fs.As(who.Cred)
	try := func(name string, verbs ...verb) {
		inDir, inLocks := name == here || strings.HasPrefix(name, here+"/"), strings.HasPrefix(name, modelLocks+"/")
		if (inDir && who.inDir || inLocks && who.inLocks) && !strings.Contains(name, awaySuffix) &&
			p.Access(path.Dir(name), posixmodel.Search) == nil {
			for _, v := range verbs {
				all = append(all, action{who, v, name})
			}
		}
	}
	for _, name := range paths {
		try(name, closeUp, openUp, moveAway, unlink)
	}
	for _, dir := range dirs {
		for twin := path.Join(modelLocks, dir); twin != modelLocks && s.server.LockDir != ""; twin = path.Dir(twin) {
			try(twin, mkdir, create)
		}
	}
	try(path.Join(here, s.newDir), mkdir)
	try(path.Join(here, s.newFile)+",v", create)
	return all
}

const awaySuffix = ".away"

func (s *sandbox) perform(fs *posixmodel.FS, a action) error {
	session, p := s.server.As(fs, a.actor.Cred), fs.As(a.actor.Cred)
	if a.verb <= checkout { // whoever works in a directory has checked it out
		if _, err := session.Checkout(a.workDir()); err != nil {
			return err
		}
	}
	switch a.verb {
	case addFile, commit:
		return session.Commit(a.path, "")
	case addDir:
		return session.AddDir(a.path)
	case remove:
		return session.Remove(a.path)
	case mkdir:
		return p.Mkdir(a.path, 0o700)
	case create:
		p.Umask(0o077)
		_, err := p.OpenFile(a.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		return err
	case closeUp:
		return p.Chmod(a.path, 0)
	case openUp:
		return p.Chmod(a.path, 0o777)
	case moveAway:
		return p.Rename(a.path, a.path+awaySuffix)
	case unlink:
		return p.Remove(a.path)
	}
	return nil
}

func (a action) workDir() string {
	if a.verb == checkout {
		return a.path
	}
	return path.Dir(a.path)
}

const anyAccount = "any account"

// step writes an action as a person would type it on the server.
func (s *sandbox) step(a action) Step {
	step := Step{Account: a.actor.Name}
	if step.Account == "" {
		step.Account = anyAccount
	}
	if a.verb > checkout {
		real := strings.Replace(a.path, modelRoot, s.repo.Path, 1)
		if rest, ok := strings.CutPrefix(a.path, modelLocks); ok {
			real = s.repo.LockDir.Path + rest
		}
		step.Command = fmt.Sprintf(map[verb]string{
			mkdir: "mkdir -m 700 %s", create: "(umask 077; : > %s)", closeUp: "chmod 0 %s", openUp: "chmod 777 %s",
			moveAway: "mv %[1]s %[1]s" + awaySuffix, unlink: "rm -d %s",
		}[a.verb], inert.Shell(real))
		return step
	}
	step.Command = s.checkoutCommand(a.workDir())
	if then := map[verb]string{
		addFile: "echo new > %[1]s && cvs add %[1]s && cvs commit -m add", addDir: "mkdir %[1]s && cvs add %[1]s",
		commit: "echo more >> %s && cvs commit -m change", remove: "cvs remove -f %s && cvs commit -m remove",
	}[a.verb]; then != "" {
		step.Command += " && cd w && export CVSUMASK=" + s.server.Umask.String()[1:] + " && " + fmt.Sprintf(
			then, operand(path.Base(a.path)),
		)
	}
	return step
}

func (s *sandbox) checkoutCommand(dir string) string {
	return `cd "$(mktemp -d)" && cvs -d ` + inert.Shell(s.repo.Path) + " checkout -l -d w " + operand(dir)
}

// operand quotes a relative path so that no command takes it for an option.
func operand(name string) string {
	if strings.HasPrefix(name, "-") {
		name = "./" + name
	}
	return inert.Shell(name)
}
