// Package nsswitch reads from a host's configuration which directories hold its accounts.
package nsswitch

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// Files is a host's configuration.
type Files interface {
	// Text returns a file's contents, or "".
	Text(name string) string
	// Glob returns the sorted paths in dir whose names match.
	Glob(dir, pattern string) []string
}

// Service is a source of accounts that is not on the host's own disk.
type Service struct {
	Name string
	// Configured is false for one that nsswitch.conf merely mentions.
	Configured bool
	// NoListing and NoMembers say that it is set not to list its accounts, and not to
	// list the members of its groups.
	NoListing, NoMembers bool
}

// The services that have handling of their own.
const (
	SSS  = "sss"
	LDAP = "ldap"
)

// local are the services that read the host's own files, and list all that they hold.
var local = []string{"files", "systemd", "db", "extrausers", "altfiles", "usrfiles", "cache", "mymachines"}

var action = regexp.MustCompile(`\[[^\]]*\]|#.*`)

// Services returns each directory that the host names for its accounts or groups.
func Services(host Files) (services []Service) {
	for _, name := range serviceNames(host.Text("/etc/nsswitch.conf")) {
		s := Service{Name: name, Configured: true}
		switch name {
		case "compat":
			if !hasLine(host.Text("/etc/passwd")+"\n"+host.Text("/etc/group"), `\+`) {
				continue
			}
		case SSS:
			s = sssd(host)
		case LDAP:
			conf := host.Text("/etc/nslcd.conf")
			s.NoListing = hasLine(conf, `nss_disable_enumeration\s+(yes|on|true|1)`)
			s.NoMembers = hasLine(conf, `nss_getgrent_skipmembers\s+(yes|on|true|1)`)
		case "winbind":
			s.Configured = hasLine(
				host.Text("/etc/samba/smb.conf"),
				`security\s*=\s*(ads|domain)|server role\s*=.*(member|domain)`,
			)
		case "nis", "nisplus":
			s.Configured = hasLine(host.Text("/etc/defaultdomain")+"\n"+host.Text("/etc/yp.conf"), `[^#\s]`)
		}
		services = append(services, s)
	}
	return services
}

func serviceNames(conf string) (names []string) {
	if conf == "" {
		return []string{"compat"} // the default of the BSDs, and of older systems
	}
	for line := range strings.Lines(conf) {
		database, list, _ := strings.Cut(action.ReplaceAllString(line, " "), ":")
		if !slices.Contains([]string{"passwd", "group", "initgroups"}, strings.TrimSpace(database)) {
			continue
		}
		for _, name := range strings.Fields(list) {
			if !slices.Contains(local, name) && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

func hasLine(text, start string) bool {
	re := regexp.MustCompile(`(?i)^\s*(?:` + start + `)`)
	for line := range strings.Lines(text) {
		if re.MatchString(line) {
			return true
		}
	}
	return false
}

func sssd(host Files) Service {
	text := host.Text("/etc/sssd/sssd.conf")
	for _, name := range host.Glob("/etc/sssd/conf.d", "[^.]*.conf") {
		text += "\n" + host.Text(name)
	}
	s, sections := Service{Name: SSS}, parseINI(text)
	listed := strings.FieldsFunc(sections["sssd"]["domains"], func(r rune) bool { return r == ',' || r == ' ' })
	for section, keys := range sections {
		domain, isDomain := strings.CutPrefix(section, "domain/")
		active := keys["enabled"] == "true" || keys["enabled"] == "" && slices.Contains(listed, domain)
		provider := keys["id_provider"]
		isLocal := provider == "files" || provider == "local" || provider == "proxy" && keys["proxy_lib_name"] == "files"
		if isDomain && active && !isLocal {
			s.Configured = true
			s.NoListing = s.NoListing || keys["enumerate"] != "true"
			s.NoMembers = s.NoMembers || keys["ignore_group_members"] == "true"
		}
	}
	return s
}

// parseINI returns each section's keys and values, all in lower case.
func parseINI(text string) map[string]map[string]string {
	sections, name := map[string]map[string]string{}, ""
	for line := range strings.Lines(strings.ToLower(text)) {
		line = strings.TrimSpace(line)
		if header, isHeader := strings.CutPrefix(line, "["); isHeader {
			name = strings.TrimSpace(strings.TrimSuffix(header, "]"))
		} else if key, value, ok := strings.Cut(line, "="); ok {
			if sections[name] == nil {
				sections[name] = map[string]string{}
			}
			sections[name][strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
	}
	return sections
}

// ThisHost is the configuration of the running system.
type ThisHost struct{}

// Text returns "" for a file that cannot be read.
func (ThisHost) Text(name string) string {
	data, _ := os.ReadFile(name)
	return string(data)
}

// Glob returns nothing for a directory that cannot be read.
func (ThisHost) Glob(dir, pattern string) []string {
	names, _ := filepath.Glob(filepath.Join(dir, pattern))
	return names
}
