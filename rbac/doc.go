// Package rbac is the abstract side of the audit: roles, their order, the
// table of modules, the authentication table and has_access.
//
// It follows sections 3.1 and 3.2 of Brucker and Wolff's "A Verification
// Approach for Applied System Security". It does no I/O and knows nothing of
// Unix.
package rbac
