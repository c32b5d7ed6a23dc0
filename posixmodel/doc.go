// Package posixmodel is the concrete side of the audit: file attributes,
// credentials, POSIX ACLs, the one access decision ([HasAttrib]) and an
// in-memory filesystem that enforces it as Linux does.
//
// It follows section 3.3.2 of Brucker and Wolff's "A Verification Approach
// for Applied System Security". It does no I/O and knows nothing of roles.
package posixmodel
