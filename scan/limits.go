package scan

import "errors"

// The limits of a scan. Passing one makes the audit incomplete.
const (
	maxAdminFileSize = 8 << 20  // bytes in one file of CVSROOT
	maxAdminLines    = 100_000  // lines in all of them
	maxAdminBytes    = 16 << 20 // bytes in all of them
	maxAccountsSize  = 64 << 20 // bytes in a sysroot's passwd or group
	maxLinks         = 100_000  // symbolic links in a repository
	maxLinksToOneDir = 16       // of those, the ones that lead to one directory
)

var errTooManyLinks = errors.New("there are too many symbolic links to follow")
