package cvsroot

import (
	"cmp"
	"fmt"
	"strings"
)

// Login is one line of the authentication table.
type Login struct {
	File     string
	Line     int
	Name     string
	Account  string // the system account that the server switches to
	Password Password
	// Commented says that the line looks like a comment. To CVS it is not one.
	Commented bool
	// Unusable is why no password can match, if that is not on purpose.
	Unusable string
	// Role and ReadOnly are stated by cvsauth only.
	Role     string
	ReadOnly bool
}

// Authenticates reports whether some password opens the login.
func (l Login) Authenticates() bool {
	return l.Unusable == "" && l.Password != Locked && l.Password != LockedHash
}

// Anonymous reports whether the empty password opens the login.
func (l Login) Anonymous() bool {
	return l.Authenticates() && (l.Password == NoPassword || l.Password == EmptyHash)
}

func (a *Admin) parsePasswd(text string) []Login {
	if isUTF16(text) {
		a.loginProblem(Login{File: PasswdFile, Line: 1}, causeUTF16, "no login in it works")
		return nil
	}
	var logins []Login
	for n, line := range lines(text) {
		name, rest, found := strings.Cut(line, ":")
		l := Login{File: PasswdFile, Line: n, Name: name, Commented: looksCommented(line)}
		if !found {
			a.loginProblem(l, "has no colon", "there is no such login")
			continue
		}
		// With an empty password the account is the rest of the line, colons
		// and all. Otherwise CVS splits with strtok, which skips empty fields.
		if strings.Trim(rest, " \t") != "" {
			var field string
			field, l.Account, _ = strings.Cut(rest, ":")
			if field != "" {
				l.Account, _, _ = strings.Cut(strings.TrimLeft(l.Account, ":"), ":")
				l.setPassword(field)
			}
		}
		l.Account = cmp.Or(l.Account, name)
		logins = append(logins, l)
	}
	return logins
}

func (l *Login) setPassword(field string) {
	l.Password = Password(strings.Trim(field, space))
	switch {
	case l.Password == Locked || l.Password == LockedHash:
	case strings.HasSuffix(field, "\r"):
		l.Unusable = causeCR
	case string(l.Password) != field:
		l.Unusable = "has white space in its password field"
	case l.Password == NotAHash:
		l.Unusable = "has a password field that is not a crypt(3) hash"
	}
}

// parseCvsauth reads the table of the paper's patched server: a section for
// each role, with WriterUID= and lines of User=login:hash:W.
func (a *Admin) parseCvsauth(text string) []Login {
	if isUTF16(text) {
		a.loginProblem(Login{File: CvsauthFile, Line: 1}, causeUTF16, "no login in it works")
		return nil
	}
	var logins []Login
	role, account := "", map[string]string{}
	for n, line := range lines(text) {
		key, value, _ := strings.Cut(line, "=")
		key, value = Visible(key), Visible(value)
		switch {
		case strings.HasPrefix(key, "["):
			role = strings.Trim(key, "[] \t")
		case key == "WriterUID":
			account[role] = value
		case key == "User":
			f := append(strings.Split(value, ":"), "", "")
			l := Login{File: CvsauthFile, Line: n, Name: f[0], Role: role, ReadOnly: !strings.EqualFold(f[2], "W")}
			l.setPassword(f[1])
			logins = append(logins, l)
		}
	}
	for i, l := range logins {
		logins[i].Account = account[l.Role]
	}
	return logins
}

// addLogins keeps the first line for each login, as CVS does.
func (a *Admin) addLogins(logins []Login) {
	first := map[string]Login{}
	for _, l := range logins {
		if earlier, taken := first[l.Name]; taken {
			if earlier.File == l.File || earlier.Account != l.Account {
				a.loginProblem(
					l, fmt.Sprintf("repeats the login of %s line %d", earlier.File, earlier.Line), "CVS uses only the first",
				)
			}
			continue
		}
		first[l.Name] = l
		a.Logins = append(a.Logins, l)
		switch hidden := Invisible(l.Name); {
		case l.Unusable != "":
			a.loginProblem(l, l.Unusable, "no password can match")
		case hidden != "" && strings.TrimRight(l.Name, " \t\r") != l.Name:
			a.loginProblem(l, "has a login name that "+hidden, "there is no such login")
		case hidden != "":
			a.loginProblem(l, hidden, "there is no such login")
		}
	}
}

func (a *Admin) loginProblem(l Login, cause, effect string) {
	if !l.Commented {
		a.LoginProblems = append(a.LoginProblems, Problem{l.File, l.Line, Visible(l.Name), cause, effect})
	}
}
