package discovery

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/coreos/go-systemd/v22/unit"
)

// unitFile is a unit with its drop-ins applied.
type unitFile struct {
	name string
	file string // "" if it is missing or masked
	// options are those of its own section, such as [Service].
	options     []*unit.UnitOption
	mentionsCVS bool
	err         error
}

func (u *units) load(name string) *unitFile {
	prefix, _, isInstance := strings.Cut(name, "@")
	kind := path.Ext(name)
	template := prefix + "@" + kind
	f := &unitFile{name: name, file: cmp.Or(u.files[name], u.files[template])}
	if !isInstance {
		f.file = u.files[name]
	}
	text := ""
	if f.file != "" {
		text = u.host.Text(f.file)
	}
	if text == "" {
		return &unitFile{name: name}
	}
	section := map[string]string{".service": "Service", ".socket": "Socket"}[kind]
	if !strings.Contains(text, "[") {
		text = "[" + section + "]\n" + text
	}
	f.add(section, text)

	owners := []string{name}
	if isInstance {
		owners = append(owners, template)
	}
	for stem := strings.TrimSuffix(prefix, kind); strings.Contains(stem, "-"); {
		stem = stem[:strings.LastIndexByte(stem, '-')]
		owners = append(owners, stem+"-"+kind)
	}
	for _, file := range u.dropInsOf(append(owners, kind[1:])) {
		f.add(section, u.host.Text(file))
	}
	return f
}

// dropInsOf returns the strongest drop-in of each name, in the order of those names.
func (u *units) dropInsOf(owners []string) (files []string) {
	var dirs []string
	for _, owner := range owners {
		dirs = append(dirs, u.dropIns[owner+".d"]...)
	}
	rank := func(dir string) int { return slices.Index(unitDirs, path.Dir(dir)) }
	slices.SortStableFunc(dirs, func(a, b string) int { return rank(a) - rank(b) })
	byName := map[string]string{}
	for _, dir := range dirs {
		for _, file := range u.host.Glob(dir, "*.conf") {
			byName[path.Base(file)] = cmp.Or(byName[path.Base(file)], file)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		files = append(files, byName[name])
	}
	return files
}

func (f *unitFile) add(section, text string) {
	f.mentionsCVS = f.mentionsCVS || strings.Contains(f.name+text, "cvs") || strings.Contains(text, "pserver")
	options, err := unit.DeserializeOptions(strings.NewReader(forParser(text)))
	f.err = cmp.Or(f.err, err)
	for _, o := range options {
		if o.Section == section {
			f.options = append(f.options, o)
		}
	}
}

// forParser makes up for where the parser is stricter than systemd. It drops comments, even
// inside a continued line, and lines that assign nothing, and it folds long lines.
func forParser(text string) string {
	const width = 500
	var b strings.Builder
	continued := false
	for _, line := range activeLines(text) {
		line = strings.TrimSpace(line)
		if line[0] == ';' || !continued && line[0] != '[' && !strings.Contains(line, "=") {
			continue
		}
		continued = strings.HasSuffix(line, `\`)
		for len(line) > width && strings.Contains(line[width:], " ") {
			end := width + strings.IndexByte(line[width:], ' ')
			b.WriteString(line[:end] + "\\\n")
			line = line[end+1:]
		}
		b.WriteString(line + "\n")
	}
	return b.String()
}

// all returns the values of a setting since the last empty one, which resets it.
func (f *unitFile) all(key string) (values []string) {
	for _, o := range f.options {
		if o.Name == key && o.Value == "" {
			values = nil
		} else if o.Name == key {
			values = append(values, f.expandSpecifiers(strings.ReplaceAll(o.Value, "\\\n", " ")))
		}
	}
	return values
}

func (f *unitFile) last(key string) string {
	values := f.all(key)
	return cmp.Or(values[max(0, len(values)-1):]...)
}

var specifier = regexp.MustCompile(`%[%a-zA-Z]`)

func (f *unitFile) expandSpecifiers(value string) string {
	stem := strings.TrimSuffix(f.name, path.Ext(f.name))
	prefix, instance, _ := strings.Cut(stem, "@")
	known := map[string]string{
		"%%": "%", "%n": f.name, "%N": stem, "%p": prefix, "%S": "/var/lib", "%E": "/etc", "%t": "/run", "%T": "/tmp",
	}
	if instance != "" {
		known["%i"], known["%I"], known["%f"] = instance, unit.UnitNameUnescape(instance), unit.UnitNamePathUnescape(instance)
	}
	return specifier.ReplaceAllStringFunc(value, func(s string) string { return cmp.Or(known[s], unknownText) })
}

// activates returns the service of a socket.
func (f *unitFile) activates() string {
	stem := strings.TrimSuffix(f.name, ".socket")
	if slices.Contains([]string{"yes", "true", "on", "1"}, strings.ToLower(f.last("Accept"))) {
		prefix, _, _ := strings.Cut(stem, "@")
		return prefix + "@.service"
	}
	return cmp.Or(f.last("Service"), stem+".service")
}

// environment returns a service's variables. Those of files come last, and so win,
// wherever the unit names them.
func (f *unitFile) environment(host Host) (env []string) {
	for _, value := range f.all("Environment") {
		env = append(env, splitQuoted(value)...)
	}
	for _, value := range f.all("EnvironmentFile") {
		name := strings.TrimPrefix(value, "-")
		files := []string{name}
		if strings.ContainsAny(name, "*?[") {
			files = host.Glob(path.Dir(name), path.Base(name))
		}
		for _, file := range files {
			env = append(env, parseEnvironmentFile(host.Text(file))...)
		}
	}
	return env
}

// assignment matches a variable's line, or lines. Quotes count only at the start of a value,
// or after other quotes.
var assignment = regexp.MustCompile(
	`(?m)^[ \t]*(?:[#;].*|(\w+)[ \t]*=[ \t]*((?:(?:'[^']*'|"(?:[^"\\]|\\(?s:.))*")[ \t]*)*)((?:[^\\\n]|\\(?s:.))*))`,
)

var (
	quotedPart = regexp.MustCompile(`'[^']*'|"(?:[^"\\]|\\(?s:.))*"`)
	inQuotes   = strings.NewReplacer("\\\n", "", `\"`, `"`, `\\`, `\`, "\\`", "`", `\$`, `$`)
	escaped    = regexp.MustCompile(`\\(?:\n|(.))`)
)

func parseEnvironmentFile(text string) (env []string) {
	for _, m := range assignment.FindAllStringSubmatch(text, -1) {
		value := ""
		for _, part := range quotedPart.FindAllString(m[2], -1) {
			if inner := part[1 : len(part)-1]; part[0] == '"' {
				value += inQuotes.Replace(inner)
			} else {
				value += inner
			}
		}
		if m[1] != "" {
			env = append(env, m[1]+"="+value+escaped.ReplaceAllString(strings.TrimSpace(m[3]), "$1"))
		}
	}
	return env
}
