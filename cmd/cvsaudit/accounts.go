package main

import (
	"fmt"
	"strings"
	"unicode"

	"cvsaudit/scan/inert"
)

// maxNamesSize is room for a million names.
const maxNamesSize = 32 << 20

const namesHint = "give one account's name on each line; docs/accounts.md shows how to get them with ldapsearch"

// readNames reads the file of --accounts. Its errors do not quote a line, which may hold a hash.
func (a *app) readNames(file string) (names []string, err error) {
	data, err := a.readNoted("accounts", file, maxNamesSize)
	if err != nil {
		return nil, usageError{err.Error(), namesHint}
	}
	n := 0
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\ufeff")) {
		n++
		name, cause := strings.TrimSpace(line), ""
		switch {
		case name == "" || name[0] == '#':
			continue
		case strings.ContainsFunc(name, unicode.IsControl):
			cause = "has a control character, as text in UTF-16 or with several columns has"
		case strings.ContainsAny(name, ":,"):
			cause = "has a colon or a comma, and so is more than a name"
		case name[0] == '-' || len(name) > 256:
			cause = "cannot be an account's name"
		}
		if cause != "" {
			return nil, usageError{fmt.Sprintf("%s:%d: the line %s", inert.Text(file), n, cause), namesHint}
		}
		names = append(names, name)
	}
	if names == nil {
		return nil, usageError{inert.Text(file) + " names no account", "check the command that wrote it"}
	}
	return names, nil
}
