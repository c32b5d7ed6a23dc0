package cvsroot

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Setting is a path given in config. Line is 0 if it is not set.
type Setting struct {
	Path    string
	Line    int
	PerUser bool // it holds a variable such as $USER
}

// Config is the effect of CVSROOT/config.
type Config struct {
	LockDir        Setting
	HistoryLogPath Setting
	TmpDir         Setting
	// SystemAuth lets accounts that are not in passwd log in over pserver.
	SystemAuth bool
	// LogsCommits is false if LogHistory leaves out every kind of commit and tag.
	LogsCommits bool
	// LogsCheckouts says that LogHistory includes checkouts.
	LogsCheckouts bool
	// Logged holds the letters of LogHistory, or is "" if all is recorded.
	Logged string
	// CVSNT says that a key of CVSNT's was seen.
	CVSNT bool
	// Active counts the lines that are neither blank nor comments.
	Active   int
	Problems []Problem
	// PrimaryServer is set if it makes this server a secondary, which passes writes on.
	PrimaryServer Setting
	// LetsCommittersErase says that UserAdminOptions allows admin -o.
	LetsCommittersErase bool
	// WeakerInOldCVS says how CVS 1.11 would read the file with a weaker result.
	WeakerInOldCVS *Problem

	newFormats     bool
	systemAuthLine int
}

// valueSyntax gives each key that CVS knows the values that it accepts; nil
// accepts anything.
var valueSyntax = map[string]*regexp.Regexp{
	"RCSBIN": nil, "KeywordExpand": nil, "LockDir": nil, "HistoryLogPath": nil, "HistorySearchPath": nil,
	"LogHistory": nil, "TmpDir": nil, "UserAdminOptions": nil, "PrimaryServer": nil, "PreservePermissions": nil,
	"SystemAuth": boolean, "TopLevelAdmin": boolean, "UseNewInfoFmtStrings": boolean,
	"ImportNewFilesToVendorBranchOnly": boolean, "UseArchiveCommentLeader": boolean,
	"MaxProxyBufferSize": size, "MaxCommentLeaderLength": size, "MinCompressionLevel": size, "MaxCompressionLevel": size,
	"RereadLogAfterVerify": regexp.MustCompile(`^(?i:never|always|stat|` + yes + `|` + no + `)$`),
	"LocalKeyword":         regexp.MustCompile(`^\w+(=(Id|Header|CVSHeader))?$`),
}

const (
	yes = "yes|true|on|1"
	no  = "no|false|off|0"
)

var (
	boolean = regexp.MustCompile(`^(?i:` + yes + `|` + no + `)$`)
	size    = regexp.MustCompile(`^(\d+[KMGT]?|(?i:unlimited))$`)
	// Debian's and MirBSD's CVS stop at these keys of OpenBSD's.
	openBSDKeys = []string{"tag", "umask", "dlimit", "DisableXProg"}
	cvsntKeys   = []string{"LockServer", "AclMode", "AtomicCommits", "Watcher", "RereadLogAfterCommit"}
)

const ignored = "CVS ignores it"

type configParser struct {
	Config
	env  Env
	line int
	seen map[string]Setting // the last value of each key in this section
}

func parseConfig(text string, env Env) Config {
	p := configParser{
		Config: Config{SystemAuth: true, LogsCommits: true, LogsCheckouts: true},
		env:    env,
		seen:   map[string]Setting{},
	}
	if isUTF16(text) {
		p.line = 1
		p.problem("", causeUTF16, "CVS ignores every setting")
		return p.Config
	}
	// Consecutive section headers are alternatives: one match is enough.
	applies, afterSetting := true, true
	for n, line := range lines(text) {
		p.line, line = n, strings.TrimLeft(line, space)
		switch {
		case line == "" || line[0] == '#':
		case line[0] == '[' && line[len(line)-1] == ']':
			if env.namesThisRepository(line[1 : len(line)-1]) {
				applies, afterSetting = true, false
				clear(p.seen)
			} else if afterSetting {
				applies = false
			}
		default:
			afterSetting = true
			if applies && !looksCommented(line) {
				p.Active++
				p.setting(line)
			}
		}
	}
	p.WeakerInOldCVS = weakerInOldCVS(text, &p.Config)
	return p.Config
}

func (p *configParser) problem(key, cause, effect string) {
	p.Problems = append(p.Problems, Problem{ConfigFile, p.line, key, cause, effect})
}

func (p *configParser) setting(line string) {
	key, value, found := strings.Cut(line, "=")
	syntax, known := valueSyntax[key]
	switch {
	case !found && strings.HasPrefix(Visible(line), "["):
		p.problem("", cmp.Or(Invisible(line), "does not end in ]"), "it starts no section")
	case !found:
		word, _ := cutWord(Visible(line))
		p.problem(word, "has no = sign", effectOfIgnoring(word))
	case !known:
		p.unknownKey(key)
	case syntax != nil && !syntax.MatchString(value):
		cause := Invisible("=" + value)
		if cause == "" && value != Visible(value) {
			cause = "has a space after the = sign"
		}
		effect := ignored
		if isNo(Visible(value)) {
			effect = effectOfIgnoring(key)
		}
		p.problem(key, cmp.Or(cause, "has a value that CVS does not know"), effect)
	default:
		p.apply(key, value)
	}
}

func isNo(value string) bool { return slices.Contains(strings.Split(no, "|"), strings.ToLower(value)) }

func effectOfIgnoring(key string) string {
	switch key {
	case "SystemAuth":
		return ignored + ", and accepts system passwords"
	case "LockDir":
		return ignored + ", and locks inside the repository"
	}
	return ignored
}

func (p *configParser) unknownKey(key string) {
	visible := Visible(key)
	for known := range valueSyntax {
		if !strings.EqualFold(known, visible) {
			continue
		}
		cause := "spells " + known + " in another letter case"
		if strings.HasPrefix(key, bom) {
			cause = causeBOM
		} else if key != visible {
			cause = "has a space before the = sign"
		}
		p.problem(known, cause, effectOfIgnoring(known))
		return
	}
	switch {
	case slices.Contains(cvsntKeys, visible):
		p.CVSNT = true
		p.problem(visible, "has a key that only CVSNT knows", ignored)
	case slices.Contains(openBSDKeys, key):
		p.problem(key, "has a key that only OpenBSD's CVS knows", "Debian's CVS aborts every command")
	default:
		p.problem(visible, "has a key that CVS does not know", ignored)
	}
}

func (p *configParser) apply(key, value string) {
	if last, ok := p.seen[key]; ok && last.Path != value && key != "KeywordExpand" {
		p.Problems = append(
			p.Problems,
			Problem{ConfigFile, last.Line, key, fmt.Sprintf("is overridden by line %d", p.line), "the last one wins"},
		)
	}
	p.seen[key] = Setting{Path: value, Line: p.line}
	switch key {
	case "SystemAuth":
		p.SystemAuth, p.systemAuthLine = !isNo(value), p.line
	case "UseNewInfoFmtStrings":
		p.newFormats = !isNo(value)
	case "UserAdminOptions":
		p.LetsCommittersErase = strings.Contains(value, "o")
	case "PrimaryServer":
		p.PrimaryServer = (Setting{})
		if p.env.namesAnotherServer(value) {
			p.PrimaryServer = Setting{Path: value, Line: p.line}
		}
	case "LockDir":
		p.LockDir = p.path(key, value)
	case "TmpDir":
		p.TmpDir = p.path(key, value)
	case "HistorySearchPath":
		p.path(key, value)
	case "HistoryLogPath":
		p.HistoryLogPath = p.path(key, value)
		if p.HistoryLogPath.Line != 0 &&
			!strings.HasPrefix(p.HistoryLogPath.Path, "/") {
			p.problem(key, "has a path that is not absolute", ignored)
			p.HistoryLogPath = Setting{}
		}
	case "LogHistory":
		if value == "all" {
			return
		}
		p.Logged = cmp.Or(value, " ")
		p.LogsCheckouts = strings.Contains(value, "O")
		p.LogsCommits = strings.ContainsAny(value, "TMAR")
		if strings.EqualFold(Visible(value), "all") {
			p.problem(
				key, cmp.Or(Invisible(value), "spells all in another letter case"), "CVS takes its letters for record types",
			)
		}
	case "PreservePermissions":
		if !isNo(Visible(value)) {
			p.problem(key, "asks for a feature that CVS is built without", ignored)
		}
	}
}

func (p *configParser) path(key, value string) Setting {
	path, exact, ok := expand(value, p.env)
	if !ok {
		p.problem(key, "names a variable or user that CVS does not know", effectOfIgnoring(key))
		return Setting{}
	}
	if cause := Invisible(value); strings.TrimLeft(value, " \t") != value {
		p.problem(key, "has a space after the = sign", "that becomes part of the path")
	} else if cause != "" {
		p.problem(key, cause, "that becomes part of the path")
	}
	return Setting{path, p.line, !exact}
}
