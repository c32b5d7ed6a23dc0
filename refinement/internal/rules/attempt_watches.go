package rules

import (
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/internal/engine"
	"cvsaudit/refinement/internal/fault"
)

// watches follows a checkout, or cvs edit and cvs watch, to a directory named CVS
// or to the file fileattr in it. CVS reads that file for every command, and
// rewrites it in place.
func (a *attempt) watches(inherited []fault.Entry) {
	n := a.n
	if !n.IsDir() && n.Class != engine.Watches || n.IsDir() && n.Class != engine.WatchDir {
		return
	}
	users := a.left
	for _, f := range inherited { // those who are stopped above have their finding there
		users = users.Minus(f.Users)
	}
	want, text := posixmodel.Read, fault.Text{
		Message:  fault.Say("%s cannot read the watches here, so CVS ignores them.", fault.Who),
		CVSError: fault.Say("cannot read %s: Permission denied", fault.BlamedAbsolute),
	}
	if n.IsDir() {
		want = posixmodel.Search
	}
	if a.writing {
		want |= posixmodel.Write
		text.Message = fault.Say("%s may write here, but cannot use cvs edit or cvs watch.", fault.Who)
		text.CVSError = fault.Say("cannot write %s: Permission denied", fault.BlamedAbsolute)
	}
	if n.IsDir() {
		text.CVSError = fault.Phrase{}
	}
	for _, f := range lacking(n, users, want, text).Faults {
		f.Kind = "watches"
		a.verdict.Add(f)
		a.verdict.PassDown(f, engine.ItsFiles)
	}
}
