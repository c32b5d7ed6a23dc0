// Package scan is the outside world as the audit sees it: a repository's tree,
// the directories above it, the host's accounts and the files in CVSROOT.
//
// A [Repository] comes from the live disk, from any billy filesystem or from a
// snapshot, and behaves the same whichever it is. Reading one changes nothing.
package scan
