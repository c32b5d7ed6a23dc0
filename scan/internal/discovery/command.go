package discovery

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strings"
)

// launch is a command's circumstances, with what they say of the server that it may start.
type launch struct {
	Server
	env []string
	// expected says that the service is known to be pserver's.
	expected bool
	depth    int
}

// unknownText stands for what a program would have printed.
const unknownText = "\x01unknown\x01"

const (
	mostDepth  = 8
	searchPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
)

var shellName = regexp.MustCompile(`^(sh|ash|dash|bash|ksh|mksh|zsh)$`)

func (l *launch) variable(name string) (value string, isSet bool) {
	for _, assignment := range l.env {
		if v, found := strings.CutPrefix(assignment, name+"="); found {
			value, isSet = v, true
		}
	}
	return value, isSet
}

// follow returns the servers that a command starts, through any wrappers.
func (d *search) follow(l launch, words []string) []Server {
	l.depth++
	if len(words) == 0 || l.depth > mostDepth {
		return nil
	}
	program, args := d.locate(l, words[0]), words[1:]
	name := path.Base(program)
	switch script := d.host.Script(l.Jail + program); {
	case shellName.MatchString(name):
		return d.shellCommand(l, args)
	case script != "":
		return d.script(l, program, script, args)
	case name == "xinetd" || name == "cvsd":
		d.superServer(name, args)
		return nil
	case name == "cvs" || slices.Contains(args, "pserver") && !slices.ContainsFunc(args, isCVSProgram):
		return cvsServer(l, args)
	}
	return d.wrapper(l, name, args)
}

func isCVSProgram(word string) bool { return path.Base(word) == "cvs" }

// locate returns the path of a program, or its bare name if it is not found.
func (d *search) locate(l launch, name string) string {
	if strings.Contains(name, "/") {
		return path.Join("/", name)
	}
	dirs, _ := l.variable("PATH")
	for dir := range strings.SplitSeq(cmp.Or(dirs, searchPath), ":") {
		if _, _, exists := d.host.Stat(l.Jail + path.Join("/", dir, name)); exists {
			return path.Join("/", dir, name)
		}
	}
	return name
}

// superServer reads the file that xinetd or cvsd is given in place of its usual one.
func (d *search) superServer(name string, args []string) {
	for i, arg := range args {
		file, given := strings.CutPrefix(arg, "--config=")
		if (arg == "-f" || arg == "--config") && i+1 < len(args) {
			file, given = args[i+1], true
		}
		if given && name == "cvsd" {
			d.cvsd(file)
		} else if given {
			d.xinetd(file)
		}
	}
}

// accountChangers run their command as another account, in ways that are not followed.
var accountChangers = []string{
	"su", "sudo", "runuser", "setpriv", "setuidgid", "chpst", "doas", "gosu", "tcpserver", "socat", "chroot", "sg",
}

// wrapper follows a program that runs one of its arguments, as env, nice and chroot do.
func (d *search) wrapper(l launch, name string, args []string) []Server {
	if slices.Contains(accountChangers, name) {
		l.Account, l.Group = "", ""
	}
	for i, arg := range args {
		switch {
		case name == "chroot" && path.IsAbs(arg):
			l.Jail = strings.TrimSuffix(l.Jail+path.Clean(arg), "/")
			return d.follow(l, args[i+1:])
		case name == "env" && strings.Contains(arg, "=") && arg[0] != '-':
			l.env = append(slices.Clip(l.env), arg)
		case strings.Contains(arg, " --allow-root"):
			code := commandPrefix.ReplaceAllString(arg, "")
			return d.shellCode(l, "sh", code, nil)
		case isCVSProgram(arg) && (i+1 == len(args) || !isCVSProgram(args[i+1])),
			shellName.MatchString(path.Base(arg)),
			path.IsAbs(arg) && strings.HasPrefix(d.host.Script(l.Jail+arg), "#!"):
			if found := d.follow(l, args[i:]); found != nil {
				return found
			}
		}
	}
	return nil
}

// commandPrefix matches what socat has before a command.
var commandPrefix = regexp.MustCompile(`^(?i:exec|system):`)

// cvsServer reads cvs's own options as its getopt does.
func cvsServer(l launch, args []string) []Server {
	const takesValue = "bTedzs"
	s := l.Server
	_, s.ReadOnly = l.variable("CVSREADONLYFS")
	s.TmpVariable, _ = l.variable("TMPDIR")
	if strings.Contains(strings.Join(args, " "), unknownText) {
		s.Unknown = "the arguments of cvs depend on what another program prints"
	}
	command := ""
	for i := 0; i < len(args) && command == ""; i++ {
		option, value, hasValue := strings.Cut(args[i], "=")
		takeNext := func() string {
			i++
			if i < len(args) {
				return args[i]
			}
			return ""
		}
		switch {
		case strings.HasPrefix(option, "--al"):
			if !hasValue {
				value = takeNext()
			}
			s.allow(value, len(option) > len("--allow-root"))
		case strings.HasPrefix(option, "--") || strings.Contains(option, unknownText):
		case strings.HasPrefix(option, "-"):
			flags, rest := args[i], ""
			if at := strings.IndexAny(flags, takesValue); at >= 0 {
				flags, rest = flags[:at+1], flags[at+1:]
				if rest == "" {
					rest = takeNext()
				}
			}
			s.ReadOnly = s.ReadOnly || strings.Contains(flags, "R")
			if strings.HasSuffix(flags, "T") {
				s.TmpDir = rest
			}
		default:
			command = args[i]
		}
	}
	if command != "pserver" && command != "kserver" && (command != "server" || s.Roots == nil) &&
		(s.Unknown == "" || !l.expected) {
		return nil
	}
	return []Server{s}
}

func (s *Server) allow(value string, isPattern bool) {
	switch {
	case strings.Contains(value, unknownText):
	case isPattern:
		s.Patterns = append(s.Patterns, value)
	case path.IsAbs(value):
		s.Roots = append(s.Roots, path.Clean(value))
	}
}
