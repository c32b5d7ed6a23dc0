package seal

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"cvsaudit/scan"
	"cvsaudit/scan/inert"
)

// Signers is a file in OpenSSH's allowed_signers format, reduced to the keys that may seal now.
type Signers struct {
	File string
	// names holds each key's principals, by its wire form.
	names map[string][]string
}

// ParseSigners passes over certificate authorities and principals with wildcards, neither of which
// names the holder of a key.
func ParseSigners(file string, data []byte, now time.Time) (*Signers, error) {
	s := &Signers{File: file, names: map[string][]string{}}
	n := 0
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\ufeff")) {
		n++
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		if err := s.add(line, now); err != nil {
			return nil, &scan.Error{
				Cause:  fmt.Sprintf("%s:%d: %v", inert.Text(file), n, err),
				Advice: "a line has a name and then a public key, as in: ann@example.org ssh-ed25519 AAAA...",
			}
		}
	}
	return s, nil
}

var signerLine = regexp.MustCompile(`^(?:"([^"]*)"|(\S+))[ \t]+(.*)$`)

func (s *Signers) add(line string, now time.Time) error {
	if strings.ContainsAny(line, "\x00\r") {
		return errors.New("the text is UTF-16 or has old Mac line ends, which ssh-keygen would not read either")
	}
	m := signerLine.FindStringSubmatch(line)
	if m == nil {
		return errors.New("the line has no key")
	}
	key, _, options, _, err := ssh.ParseAuthorizedKey([]byte(m[3]))
	if err != nil {
		return errors.New("the line has no public key after its name")
	}
	for _, option := range options {
		if allowed, err := allows(option, now); err != nil || !allowed {
			return err
		}
	}
	principals := strings.Split(m[1]+m[2], ",")
	for _, name := range principals {
		if name != "" && !strings.ContainsAny(name, "*?!") && matches(principals, name) {
			s.names[string(key.Marshal())] = append(s.names[string(key.Marshal())], name)
		}
	}
	return nil
}

func allows(option string, now time.Time) (bool, error) {
	name, value, _ := strings.Cut(option, "=")
	name, value = strings.ToLower(name), strings.Trim(value, `"`)
	switch name {
	case "cert-authority":
		return false, nil
	case "namespaces":
		return matches(strings.Split(value, ","), namespace), nil
	case "valid-after", "valid-before":
		const layout = "20060102150405"
		digits, isUTC := strings.CutSuffix(value, "Z")
		zone := map[bool]*time.Location{true: time.UTC, false: time.Local}[isUTC]
		limit, err := time.ParseInLocation(layout[:min(len(layout), max(8, len(digits)))], digits, zone)
		if err != nil {
			return false, fmt.Errorf("%s needs a time such as 20270131", name)
		}
		return now.After(limit) == (name == "valid-after"), nil
	}
	return false, fmt.Errorf("unknown option %q", name)
}

// matches is OpenSSH's test of a list of patterns, in which one that starts with ! excludes.
func matches(patterns []string, name string) (found bool) {
	for _, pattern := range patterns {
		pattern, excludes := strings.CutPrefix(pattern, "!")
		if matched, _ := path.Match(pattern, name); matched || pattern == name {
			if excludes {
				return false
			}
			found = true
		}
	}
	return found
}

func (s *Signers) holders(key ssh.PublicKey) []string { return s.names[string(key.Marshal())] }
