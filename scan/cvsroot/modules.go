package cvsroot

import "strings"

// Module is an entry of the modules file.
type Module struct {
	Name  string
	Line  int
	Paths []string // the paths in the repository that the entry mentions
}

// parseModules reads the file as CVS's own dbm does: unlike the other files it
// may have CRLF line ends, and a final backslash continues a line.
func (a *Admin) parseModules(text string, env Env) {
	var entry strings.Builder
	first, seen := 0, map[string]bool{}
	for n, line := range lines(text) {
		if entry.Len() == 0 {
			first = n
		}
		line, continued := strings.CutSuffix(strings.TrimSuffix(line, "\r"), `\`)
		entry.WriteString(line)
		if continued {
			continue
		}
		words := strings.Fields(entry.String())
		if len(words) > 1 && !looksCommented(entry.String()) && !seen[words[0]] {
			seen[words[0]] = true
			a.addModule(Module{Name: words[0], Line: first}, words[1:], env)
		}
		entry.Reset()
	}
}

func (a *Admin) addModule(m Module, args []string, env Env) {
	alias := false
	for len(args) > 0 && strings.HasPrefix(args[0], "-") {
		option := strings.TrimLeft(args[0][1:], "al")
		alias = alias || strings.Contains(strings.TrimSuffix(args[0], option), "a")
		args = args[1:]
		if option == "" {
			continue
		}
		value := option[1:]
		if value == "" && len(args) > 0 {
			value, args = args[0], args[1:]
		}
		// -i and -u are gone from 1.12.13; older servers and CVSNT run them.
		if strings.ContainsAny(option[:1], "oetiu") {
			a.addTrigger(Trigger{File: ModulesFile, Line: m.Line}, value, env)
		}
		if option[0] == 'i' || option[0] == 'u' {
			uses := a.Triggers[len(a.Triggers)-1].Uses
			for i := range uses {
				uses[i].Optional = true
			}
		}
	}
	dir := ""
	for _, arg := range args {
		if name := strings.Trim(arg, "&!/"); alias || strings.ContainsAny(arg[:1], "&!") {
			m.Paths = append(m.Paths, name)
		} else if m.Paths = append(m.Paths, dir+name); dir == "" {
			dir = name + "/"
		}
	}
	a.Modules = append(a.Modules, m)
}
