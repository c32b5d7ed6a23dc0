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

// The limits of the survey. Past one, the report has a note or looks no further.
const (
	maxHistoryBytes  = 64 << 20  // bytes in the ,v files of CVSROOT
	maxProgramSize   = 32 << 20  // bytes in cvs itself
	maxScriptSize    = 1 << 20   // bytes in a trigger's script
	maxWrapperSize   = 128 << 10 // bytes in a script that starts a server
	maxScripts       = 1000      // scripts and searched directories
	maxSearchedFiles = 500       // programs and libraries in one such directory
	maxSearchedDepth = 3         // levels of it
)

var errTooManyLinks = errors.New("there are too many symbolic links to follow")
