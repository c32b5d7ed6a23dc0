package render

import (
	"bufio"
	"crypto/sha256"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"cvsaudit/refinement"
	"cvsaudit/refinement/report"
)

type sarifText struct {
	Text string `json:"text"`
}

// sarifMessage escapes what SARIF would take for a link or a placeholder.
func sarifMessage(text string) sarifText {
	return sarifText{strings.NewReplacer("[", `\[`, "]", `\]`, "{", "{{", "}", "}}").Replace(text)}
}

type sarifRule struct {
	ID      report.RuleID `json:"id"`
	Short   sarifText     `json:"shortDescription"`
	Full    sarifText     `json:"fullDescription"`
	Help    sarifText     `json:"help"`
	Default struct {
		Level string `json:"level"`
	} `json:"defaultConfiguration"`
}

type sarifRegion struct {
	StartLine int `json:"startLine"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
		Region sarifRegion `json:"region"`
	} `json:"physicalLocation"`
}

type sarifSuppression struct {
	Kind          string `json:"kind"`
	Justification string `json:"justification"`
}

type sarifResult struct {
	Rule         report.RuleID    `json:"ruleId"`
	Index        int              `json:"ruleIndex"`
	Level        string           `json:"level"`
	Message      sarifText        `json:"message"`
	Locations    [1]sarifLocation `json:"locations"`
	Fingerprints struct {
		Finding string `json:"cvsauditFinding/v1"`
	} `json:"partialFingerprints"`
	Count        int                `json:"occurrenceCount"`
	Suppressions []sarifSuppression `json:"suppressions"`
	Properties   jsonPeople         `json:"properties"`
}

type sarifNotification struct {
	Level   string    `json:"level"`
	Message sarifText `json:"message"`
}

type sarifRun struct {
	Tool struct {
		Driver struct {
			Name    string      `json:"name"`
			Version string      `json:"version"`
			Rules   []sarifRule `json:"rules"`
		} `json:"driver"`
	} `json:"tool"`
	Invocations [1]struct {
		Successful    bool                `json:"executionSuccessful"`
		Notifications []sarifNotification `json:"toolExecutionNotifications,omitempty"`
	} `json:"invocations"`
	Results []sarifResult `json:"results"`
}

var sarifLevels = map[report.Severity]string{
	report.Critical: "error",
	report.Warning:  "warning",
	report.Unknown:  "error",
}

func sarifRemedy(f report.Finding) string {
	if f.IsCommand {
		return " Fix: " + f.Remedy
	}
	return " Advice: " + f.Remedy
}

// fingerprint stays the same while a finding's lines move, and while its paths and accounts grow.
func fingerprint(res Result, f report.Finding, namesakes map[string]int) string {
	key := strings.Join([]string{res.Repository, string(f.Rule), f.Path, string(f.Severity)}, "\x00")
	namesakes[key]++
	return fmt.Sprintf("%.16x:%d", sha256.Sum256([]byte(key)), namesakes[key])
}

// sarif writes a SARIF 2.1.0 log with one run.
func sarif(w *bufio.Writer, r *Run) error {
	run := sarifRun{Results: []sarifResult{}}
	driver, invocation := &run.Tool.Driver, &run.Invocations[0]
	driver.Name, driver.Version, invocation.Successful = "cvsaudit", r.Version, true
	for _, doc := range refinement.Rules() {
		rule := sarifRule{
			ID:    doc.ID,
			Short: sarifMessage("Reported when " + doc.Summary + "."),
			Full:  sarifMessage(doc.Why),
			Help:  sarifMessage(doc.Mend),
		}
		rule.Default.Level = sarifLevels[doc.Severity]
		driver.Rules = append(driver.Rules, rule)
	}
	namesakes := map[string]int{}
	for _, res := range r.Results {
		invocation.Successful = invocation.Successful && res.Complete
		if res.Err != nil {
			invocation.Notifications = append(
				invocation.Notifications, sarifNotification{"error", sarifMessage(res.Err.Error())},
			)
		}
		for _, note := range r.notesOf(res) {
			invocation.Notifications = append(invocation.Notifications, sarifNotification{"note", sarifMessage(note)})
		}
		for _, f := range res.all() {
			result := sarifResult{
				Rule: f.Rule, Index: slices.IndexFunc(driver.Rules, func(rule sarifRule) bool { return rule.ID == f.Rule }),
				Level: sarifLevels[f.Severity], Message: sarifMessage(account(f) + sarifRemedy(f)),
				Count: f.Count, Suppressions: []sarifSuppression{}, Properties: peopleOf(f.People),
			}
			at := &result.Locations[0].Physical
			at.Artifact.URI = (&url.URL{Scheme: "file", Path: res.absolute(f)}).String()
			at.Region = sarifRegion{max(1, f.Line)}
			result.Fingerprints.Finding = fingerprint(res, f, namesakes)
			if f.Reason != "" {
				result.Suppressions = []sarifSuppression{{"external", f.Reason}}
			}
			run.Results = append(run.Results, result)
		}
	}
	return writeJSON(w, struct {
		Version string      `json:"version"`
		Schema  string      `json:"$schema"`
		Runs    [1]sarifRun `json:"runs"`
	}{"2.1.0", "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json", [1]sarifRun{run}})
}
