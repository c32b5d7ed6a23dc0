package cvsroot

import (
	"regexp"
	"slices"
	"strings"
)

// interpreter says how a program is told which code to run. Each field is options
// separated by spaces.
type interpreter struct {
	code   string // their value is code
	script string // a file of code
	search string // directories to search
	other  string // any other value
	// checks makes it read the script and not run it.
	checks string
	// attached are letters whose value, if they have one, is in the same word.
	attached string
	// codeFirst says that its first operand is code, not a script's name.
	codeFirst bool
}

var interpreters = map[string]interpreter{
	"sh":     {other: "-o -O --rcfile --init-file", checks: "-n"},
	"perl":   {code: "-e -E", search: "-I", attached: "MmixFCdDV"},
	"python": {code: "-c", other: "-m -W -X -Q --check-hash-based-pycs"},
	"ruby":   {code: "-e", search: "-I", other: "-r -C -E", checks: "-c", attached: "iKxFTW"},
	"php":    {code: "-r -B -R -E", script: "-f -F", other: "-c -d -z", checks: "-l"},
	"node":   {code: "-e -p --eval --print", other: "-r --require", checks: "-c --check"},
	"lua":    {code: "-e", other: "-l"},
	"tclsh":  {other: "-encoding"},
	"expect": {code: "-c", script: "-f -b"},
	"awk":    {code: "-e --source", script: "-f --file", other: "-v -F --assign --field-separator", codeFirst: true},
	"sed":    {code: "-e --expression", script: "-f --file", other: "-l", attached: "i", codeFirst: true},
	"java":   {script: "-jar", search: "-cp -classpath --class-path", attached: "DX"},
	"make":   {script: "-f --file --makefile", search: "-I", other: "-C --directory -o -W", attached: "jl"},
}

var (
	versionSuffix = regexp.MustCompile(`[0-9.]*$`)
	otherNames    = map[string]string{
		"bash": "sh", "dash": "sh", "ash": "sh", "ksh": "sh", "mksh": "sh", "zsh": "sh", "csh": "sh", "tcsh": "sh",
		"gawk": "awk", "mawk": "awk", "nawk": "awk", "nodejs": "node", "pypy": "python", "gmake": "make",
	}
)

// invocation is one call of an interpreter.
type invocation struct {
	language string
	options  []setting
	operands []string
}

func (c invocation) values(options string) (values []string) {
	for _, o := range c.options {
		if slices.Contains(strings.Fields(options), o.option) {
			values = append(values, o.value)
		}
	}
	return values
}

func (c invocation) has(options string) bool { return c.values(options) != nil }

// interpreted adds the code that an interpreter runs, if the program is one.
func (a *analysis) interpreted(s scope, name string, args []string) {
	c := invocation{language: versionSuffix.ReplaceAllString(name, "")}
	if usual, known := otherNames[c.language]; known {
		c.language = usual
	}
	in, interprets := interpreters[c.language]
	if !interprets {
		return
	}
	valued := strings.Join([]string{in.code, in.script, in.search, in.other}, " ")
	c.options, c.operands = cutOptions(args, valued, in.attached)
	if c.language == "python" { // after these, the options are those of the code
		end := slices.IndexFunc(c.options, func(o setting) bool { return o.option == "-c" || o.option == "-m" })
		if end >= 0 {
			c.options = c.options[:end+1]
		}
	}
	if c.has(in.checks) || c.has("--version --help") {
		return
	}
	for _, dir := range c.values("-C --directory") {
		if c.language == "make" || c.language == "ruby" {
			s.dir = s.inDir(dir)
		}
	}
	for _, list := range c.values(in.search) {
		a.searchList(&s, Searches, list)
	}
	a.mainCode(&s, in, c)
}

func (a *analysis) mainCode(s *scope, in interpreter, c invocation) {
	code, scripts := c.values(in.code), c.values(in.script)
	for _, script := range scripts {
		a.use(s, Reads, script)
	}
	if c.language == "python" {
		a.pythonImports(s, c)
	}
	switch hasOperand := len(c.operands) > 0 && c.operands[0] != "-"; {
	case c.language == "sh" && c.has("-c") && hasOperand:
		a.setArguments(s, c.operands[1:])
		a.shellCode(s, c.operands[0])
	case code != nil || scripts != nil || c.language == "python" && c.has("-m"):
	case c.language == "make":
		a.use(s, Reads, "Makefile")
	case c.language == "java":
		if _, isSet := s.variables["CLASSPATH"]; !isSet && !c.has(in.search) && hasOperand {
			a.use(s, Searches, ".")
		}
	case hasOperand && in.codeFirst:
		code = c.operands[:1]
	case hasOperand && c.language == "perl" && c.has("-S"):
		a.use(s, Runs, c.operands[0])
	case hasOperand && (c.language != "sh" || !c.has("-s")):
		a.use(s, Reads, c.operands[0])
	case c.language == "sh":
		a.codeFromInput(s, a.shellCode)
	case !c.has("-v -V"):
		a.codeFromInput(s, func(_ *scope, text string) { code = append(code, text) })
	}
	for _, text := range code {
		if strings.Contains(text, clientText) {
			a.choose("puts text that the client chooses, such as a file's name, into code for " + c.language)
		}
		if c.language == "perl" {
			a.perl(s, text)
		}
	}
}

// pythonImports adds the working directory, which -m and -c put first on the path.
func (a *analysis) pythonImports(s *scope, c invocation) {
	imports := c.has("-m") || strings.Contains(strings.Join(c.values("-c"), ""), "import")
	if imports && !c.has("-I -P") && s.variables["PYTHONSAFEPATH"] == "" {
		a.use(s, Searches, ".")
	}
}

func (a *analysis) codeFromInput(s *scope, run func(*scope, string)) {
	switch {
	case s.inputIsFile && s.input != "/dev/null":
		a.use(s, Reads, s.input)
	case !s.inputIsFile:
		inner := *s
		inner.input = ""
		run(&inner, s.input)
	}
}
