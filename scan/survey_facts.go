package scan

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"cvsaudit/scan/cvsroot"
	"cvsaudit/scan/internal/snapshot"
)

// facts returns a survey as a snapshot stores it.
func (s *Survey) facts() (facts []snapshot.Fact) {
	add := func(kind snapshot.FactKind, words ...string) {
		facts = append(facts, snapshot.Fact{Kind: kind, Words: words})
	}
	for _, name := range s.hostNames {
		add(snapshot.HostName, name)
	}
	for _, e := range s.Edits {
		if e.Unknown != "" {
			add(snapshot.Uncompared, e.File, e.Unknown)
		} else {
			add(snapshot.Edit, e.File, strconv.Itoa(e.Line), strconv.FormatBool(e.Restricts))
		}
	}
	for _, at := range slices.Sorted(maps.Keys(s.scripts)) {
		for _, u := range s.scripts[at].Uses {
			add(snapshot.ScriptUse, at, string(u.Kind), u.Path, strconv.FormatBool(u.Optional))
		}
		if s.scripts[at].SourcesUnknown {
			add(snapshot.ScriptUnknown, at)
		}
		if file := s.scripts[at].ACLFile; file != "" {
			add(snapshot.ACLScript, at, file)
		}
	}
	for _, account := range slices.Sorted(maps.Keys(s.Passwords)) {
		add(snapshot.Password, account, strconv.FormatBool(s.Passwords[account] == cvsroot.NoPassword))
	}
	if s.PasswordsUnread {
		add(snapshot.PasswordsUnread)
	}
	if s.NoAdminGroup != "" {
		add(snapshot.NoAdminGroup, s.NoAdminGroup)
	}
	if s.ReadOnly {
		add(snapshot.ReadOnly)
	}
	for _, server := range s.Servers {
		add(snapshot.Server, server.From, "user="+server.Account, "group="+server.Group, "tmp="+server.TmpDir)
		for _, root := range server.OtherRoots {
			add(snapshot.ServerRoot, root)
		}
		for _, place := range server.Places {
			add(snapshot.ServerPlace, place)
		}
	}
	for _, from := range s.UnknownServers {
		add(snapshot.ServerUnknown, from)
	}
	return facts
}

// surveyOf is the inverse of facts. The snapshot's reader has counted the words.
func surveyOf(facts []snapshot.Fact) *Survey {
	s, server := newSurvey(), new(Server)
	for _, f := range facts {
		switch w := f.Words; f.Kind {
		case snapshot.HostName:
			s.hostNames = append(s.hostNames, w[0])
		case snapshot.Uncompared:
			s.Edits = append(s.Edits, cvsroot.Edit{File: w[0], Unknown: w[1]})
		case snapshot.Edit:
			line, _ := strconv.Atoi(w[1])
			s.Edits = append(s.Edits, cvsroot.Edit{File: w[0], Line: line, Restricts: w[2] == "true"})
		case snapshot.ScriptUse:
			script := s.scripts[w[0]]
			script.Uses = append(script.Uses, cvsroot.Use{Kind: cvsroot.UseKind(w[1]), Path: w[2], Optional: w[3] == "true"})
			s.scripts[w[0]] = script
		case snapshot.ACLScript:
			script := s.scripts[w[0]]
			script.ACLFile = w[1]
			s.scripts[w[0]] = script
		case snapshot.ScriptUnknown:
			script := s.scripts[w[0]]
			script.SourcesUnknown = true
			s.scripts[w[0]] = script
		case snapshot.Password:
			s.Passwords[w[0]] = cvsroot.Hash
			if w[1] == "true" {
				s.Passwords[w[0]] = cvsroot.NoPassword
			}
		case snapshot.PasswordsUnread:
			s.PasswordsUnread = true
		case snapshot.NoAdminGroup:
			s.NoAdminGroup = w[0]
		case snapshot.ReadOnly:
			s.ReadOnly = true
		case snapshot.Server:
			s.Servers = append(s.Servers, Server{
				From: w[0], Account: strings.TrimPrefix(w[1], "user="),
				Group: strings.TrimPrefix(w[2], "group="), TmpDir: strings.TrimPrefix(w[3], "tmp="),
			})
			server = &s.Servers[len(s.Servers)-1]
		case snapshot.ServerRoot:
			server.OtherRoots = append(server.OtherRoots, w[0])
		case snapshot.ServerPlace:
			server.Places = append(server.Places, w[0])
		case snapshot.ServerUnknown:
			s.UnknownServers = append(s.UnknownServers, w[0])
		}
	}
	return s
}
