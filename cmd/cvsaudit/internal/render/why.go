package render

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"cvsaudit/rbac"
	"cvsaudit/refinement"
	"cvsaudit/scan/inert"
)

// Why writes an explanation.
func Why(w io.Writer, x *refinement.Explanation, asJSON bool) error {
	if asJSON {
		return whyJSON(w, x)
	}
	return buffered(w, func(b *bufio.Writer) error {
		if x.Login != nil {
			fmt.Fprintf(
				b, "The login %s acts as %s (%s).\n", inert.Text(x.Login.Name), inert.Text(x.Account), loginState(*x.Login),
			)
		}
		fmt.Fprintf(b, "%s holds %s, and is in %s.\n\n", inert.Text(x.Account), roleList(x.Roles), joinNames(x.Groups))
		rows := [][]string{{"PATH", "MODE AND OWNER", "MATCHES", "GETS"}}
		for _, s := range x.Steps {
			gets := s.Bits.String()
			if !s.Reached {
				gets += " (not reached)"
			}
			rows = append(rows, []string{inert.Text(s.Path), s.Listing, s.Matches, gets})
		}
		if err := table(b, rows); err != nil {
			return err
		}
		fmt.Fprintln(b)
		writeVerdict(b, "read", x.Read)
		writeVerdict(b, "write", x.Write)
		if x.ACLScript != "" && x.ACLScript != x.Write.CVS {
			fmt.Fprintf(b, "       %s\n", x.ACLScript)
		}
		if x.Inferred {
			fmt.Fprintf(b, "\n%s\n", inferredNote)
		}
		return nil
	})
}

func writeVerdict(w *bufio.Writer, access string, v refinement.Verdict) {
	var verdict string
	switch {
	case v.Can && v.Allowed && v.CVS != "":
		verdict = "yes for the account, as intended, but not through CVS"
	case v.Can && v.Allowed:
		verdict = "yes, as intended"
	case v.Can:
		verdict = fmt.Sprintf("YES, although the policy requires %s", grantees(v.Required))
	case v.Allowed:
		verdict = "NO, although the policy allows it"
	default:
		verdict = fmt.Sprintf("no, as intended: the policy requires %s", grantees(v.Required))
	}
	fmt.Fprintf(w, "%-5s  %s\n       %s\n", access, verdict, v.Because)
	if v.CVS != "" {
		fmt.Fprintf(w, "       CVS refuses: %s\n", v.CVS)
	}
}

func whyJSON(w io.Writer, x *refinement.Explanation) error {
	type step struct {
		jsonPath
		Listing string `json:"listing"`
		Matches string `json:"matches"`
		Bits    string `json:"bits"`
		Reached bool   `json:"reached"`
	}
	type verdict struct {
		Can      bool      `json:"can"`
		Because  string    `json:"because"`
		Required rbac.Role `json:"required"`
		Allowed  bool      `json:"allowed"`
		CVS      string    `json:"cvs,omitempty"`
	}
	doc := struct {
		Schema     int    `json:"schema"`
		Repository string `json:"repository"`
		jsonPath
		Inferred  bool       `json:"inferred"`
		Account   string     `json:"account"`
		Groups    []string   `json:"groups"`
		Roles     []string   `json:"roles"`
		Login     *jsonLogin `json:"login,omitempty"`
		Steps     []step     `json:"steps"`
		Read      verdict    `json:"read"`
		Write     verdict    `json:"write"`
		ACLScript string     `json:"cvs_acls,omitempty"`
	}{
		schema, name(x.Repository), pathOf(x.Path), x.Inferred, name(x.Account), names(x.Groups), names(x.Roles),
		nil, nil, verdict(x.Read), verdict(x.Write), x.ACLScript,
	}
	if x.Login != nil {
		doc.Login = new(loginOf(*x.Login))
	}
	for _, s := range x.Steps {
		doc.Steps = append(doc.Steps, step{pathOf(s.Path), s.Listing, s.Matches, s.Bits.String(), s.Reached})
	}
	return writeJSON(w, doc)
}

// grantees words a role, or a list of which any one will do.
func grantees(required rbac.Role) string {
	return strings.ReplaceAll(inert.Text(string(required)), ", ", " or ")
}
