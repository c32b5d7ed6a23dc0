package discovery

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"cvsaudit/scan/internal/tree"
)

// unitDirs are in systemd's order, the strongest first.
var unitDirs = []string{
	"/etc/systemd/system.control", "/run/systemd/system.control", "/run/systemd/transient",
	"/run/systemd/generator.early", "/etc/systemd/system", "/etc/systemd/system.attached",
	"/run/systemd/system", "/run/systemd/system.attached", "/run/systemd/generator",
	"/usr/local/lib/systemd/system", "/lib/systemd/system", "/usr/lib/systemd/system", "/run/systemd/generator.late",
}

// units is the index of a host's unit files.
type units struct {
	host Host
	// files holds the strongest file of each name, and dropIns the directories of each
	// name with ".d", the strongest first.
	files   map[string]string
	dropIns map[string][]string
	enabled map[string]bool
}

func indexUnits(host Host) *units {
	u := &units{host: host, files: map[string]string{}, dropIns: map[string][]string{}, enabled: map[string]bool{}}
	seen := map[string]bool{}
	for _, dir := range unitDirs {
		real, _, exists := host.Stat(dir)
		if !exists || seen[real] {
			continue
		}
		seen[real] = true
		for _, file := range host.Glob(dir, "*") {
			switch name := path.Base(file); path.Ext(name) {
			case ".service", ".socket":
				u.files[name] = cmp.Or(u.files[name], file)
			case ".d":
				u.dropIns[name] = append(u.dropIns[name], file)
			case ".wants", ".requires", ".upholds":
				for _, link := range host.Glob(file, "*") {
					u.enabled[path.Base(link)] = true
				}
			}
		}
	}
	return u
}

func (d *search) systemd() {
	u := indexUnits(d.host)
	onPserverPort := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(u.enabled)) {
		if path.Ext(name) != ".socket" {
			continue
		}
		if socket := u.load(name); socket.file != "" {
			service := socket.activates()
			u.enabled[service] = true
			onPserverPort[service] = onPserverPort[service] || slices.ContainsFunc(socket.all("ListenStream"), isPserverPort)
		}
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(u.files)), maps.Keys(u.enabled))
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if path.Ext(name) == ".service" {
			d.unit(u.load(name), u.enabled[name], onPserverPort[name])
		}
	}
}

func (d *search) unit(service *unitFile, enabled, isCVS bool) {
	if service.file == "" || !enabled && !service.mentionsCVS {
		return
	}
	l := launch{Server: Server{From: service.file, Dormant: !enabled}}
	if service.err != nil {
		if isCVS || service.mentionsCVS {
			l.Unknown = "it cannot be parsed: " + service.err.Error()
			d.found = append(d.found, l.Server)
		}
		return
	}
	l.env = service.environment(d.host)
	l.Jail = strings.TrimSuffix(service.last("RootDirectory"), "/")
	for _, line := range service.all("ExecStart") {
		prefixes := line[:len(line)-len(strings.TrimLeft(line, "@-:+!"))]
		l.Account, l.Group = cmp.Or(service.last("User"), "root"), service.last("Group")
		if strings.ContainsAny(prefixes, "+!") {
			l.Account, l.Group = "root", ""
		}
		words := splitQuoted(line[len(prefixes):])
		if !strings.Contains(prefixes, ":") {
			words = l.expandWords(words)
		}
		if strings.Contains(prefixes, "@") && len(words) > 1 {
			words = withProgram(words[0], words[1:])
		}
		start := len(d.found)
		d.service(l, isCVS && !slices.ContainsFunc(words, isProxy), words)
		for i := start; i < len(d.found); i++ {
			d.found[i].Unknown = cmp.Or(d.found[i].Unknown, service.hides(d.found[i].Roots))
		}
	}
}

// hides says why a service sees other directories at these paths than the host does, or returns "".
func (f *unitFile) hides(roots []string) string {
	if f.last("RootImage") != "" {
		return "it runs inside a RootImage"
	}
	for _, bind := range splitQuoted(strings.Join(append(f.all("BindPaths"), f.all("BindReadOnlyPaths")...), " ")) {
		paths := strings.Split(strings.TrimPrefix(bind, "-"), ":")
		overlaps := func(root string) bool { return tree.Within(root, paths[1]) || tree.Within(paths[1], root) }
		if len(paths) > 1 && paths[0] != paths[1] && slices.ContainsFunc(roots, overlaps) {
			return "it mounts " + paths[0] + " at " + paths[1]
		}
	}
	return ""
}

func isProxy(word string) bool { return path.Base(word) == "systemd-socket-proxyd" }

var (
	wholeVariable  = regexp.MustCompile(`^\$\w+$`)
	bracedVariable = regexp.MustCompile(`\$\$|\$\{\w+\}`)
)

// expandWords splits the value of a word that is $NAME, and not that of ${NAME}.
func (l *launch) expandWords(words []string) (expanded []string) {
	for _, word := range words {
		if wholeVariable.MatchString(word) {
			value, _ := l.variable(word[1:])
			expanded = append(expanded, splitQuoted(value)...)
			continue
		}
		expanded = append(expanded, bracedVariable.ReplaceAllStringFunc(word, func(reference string) string {
			if reference == "$$" {
				return "$"
			}
			value, _ := l.variable(strings.Trim(reference, "${}"))
			return value
		}))
	}
	return expanded
}
