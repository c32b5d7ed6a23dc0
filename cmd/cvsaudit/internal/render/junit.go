package render

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"strings"

	"cvsaudit/refinement/report"
	"cvsaudit/scan/inert"
)

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Skipped  int         `xml:"skipped,attr"`
	Time     string      `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
	Out      string      `xml:"system-out,omitempty"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Failure *junitOutcome `xml:"failure"`
	Error   *junitOutcome `xml:"error"`
	Skipped *junitOutcome `xml:"skipped"`
	Out     string        `xml:"system-out,omitempty"`
}

type junitOutcome struct {
	Message string          `xml:"message,attr"`
	Type    report.Severity `xml:"type,attr,omitempty"`
	Text    string          `xml:",chardata"`
}

// junit writes a suite for each repository. Its first case is the audit itself,
// and each finding is another; those that affect the exit code fail.
func junit(w *bufio.Writer, r *Run) error {
	doc := struct {
		XMLName xml.Name     `xml:"testsuites"`
		Name    string       `xml:"name,attr"`
		Suites  []junitSuite `xml:"testsuite"`
	}{Name: "cvsaudit"}
	taken := map[[2]string]bool{} // a reader may tell cases apart by class and name alone
	for _, res := range r.Results {
		s := junitSuite{
			Name: inert.Text(res.Repository),
			Time: fmt.Sprintf("%.3f", res.Elapsed.Seconds()),
			Out:  strings.Join(r.notesOf(res), "\n"),
		}
		s.Cases = []junitCase{{Class: "cvsaudit", Name: "audit"}}
		if len(r.Results) > 1 {
			s.Cases[0].Name += " " + s.Name
		}
		if res.Err != nil {
			s.Cases[0].Error, s.Errors = &junitOutcome{Message: res.Err.Error()}, 1
		} else if res.Withheld && r.Status() != OK { // so that the suite fails as the exit code does
			s.Cases[0].Failure, s.Failures = &junitOutcome{Message: withheldNote}, 1
		}
		for _, f := range res.all() {
			plain := place(f)
			if len(r.Results) > 1 {
				plain = s.Name + ": " + plain
			}
			c := junitCase{Class: "cvsaudit." + string(f.Rule), Name: plain}
			for n := 2; taken[[2]string{c.Class, c.Name}]; n++ {
				c.Name = fmt.Sprintf("%s (%d)", plain, n)
			}
			taken[[2]string{c.Class, c.Name}] = true
			switch outcome := (&junitOutcome{f.Message, f.Severity, block{f}.body()}); {
			case f.Reason != "":
				c.Skipped = &junitOutcome{Message: "waived: " + f.Reason}
				s.Skipped++
			case f.Severity == report.Unknown:
				c.Error = outcome
				s.Errors++
			case f.Severity == report.Warning && r.IgnoreWarnings:
				c.Out = block{f}.body()
			default:
				c.Failure = outcome
				s.Failures++
			}
			s.Cases = append(s.Cases, c)
		}
		s.Tests = len(s.Cases)
		doc.Suites = append(doc.Suites, s)
	}
	w.WriteString(xml.Header)
	encoder := xml.NewEncoder(w)
	encoder.Indent("", "  ")
	if err := encoder.Encode(doc); err != nil {
		return err
	}
	return w.WriteByte('\n')
}
