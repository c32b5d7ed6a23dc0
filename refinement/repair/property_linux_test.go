package repair_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"cvsaudit/fixtures/testbed"
	"cvsaudit/internal/effort"
	"cvsaudit/posixmodel"
)

// workplace is a healthy server with triggers, a log, watches, a waived ACL and
// set-id files. may says what each account is entitled or waived to do.
type workplace struct {
	text          string
	users, groups []string
	may           map[string]map[string]string // by account and module: "r" or "w"
}

const triggers = "-- CVSROOT/commitinfo --\nALL $CVSROOT/CVSROOT/hook %p\n-- CVSROOT/hook --\n#!/bin/sh\nexec $CVSROOT/CVSROOT/helper\n" +
	"-- CVSROOT/helper --\n#!/bin/sh\n-- CVSROOT/checkoutlist --\nhelper\n" + logged

var workplaces = []workplace{
	{
		tidy + "f 0555 cvsadmin:cvsadmin CVSROOT/{hook,helper}\nf 0664 cvsadmin:cvspublic CVSROOT/log\n" +
			"d 2770 cvsfriend:cvsfriend papers/CVS\nf 0660 cvsfriend:cvsfriend papers/CVS/fileattr\n" +
			"setfacl u::rwx,u:cvshiwi:r-x,g::rwx,m::rwx,o::--- {src,src/lib,src/Attic}\nchmod 0444 src/{main.c,lib/util.c,Attic/old.c},v\n" +
			"f 4550 cvsstaff:cvsstaff src/run\nf 2555 cvspublic:cvspublic www/run\n" +
			waiver("rbac_read", "src", "cvshiwi") + waiver("stray_file", "src", "") + triggers,
		fiveRoles, fiveRoles,
		map[string]map[string]string{
			"cvsstaff": {"src": "w", "papers": "w"}, "cvsfriend": {"papers": "w", "www": "w"}, "cvshiwi": {"src": "r", "www": "w"},
		},
	},
	{
		shared + "f 0775 ann:cvsadm CVSROOT/{hook,helper}\nf 0664 0:cvsusers CVSROOT/log\n" +
			"d 2775 carol:dev tools/CVS\nf 0664 carol:dev tools/CVS/fileattr\n" +
			"setfacl u::rwx,u:dave:rwx,g::rwx,m::rwx,o::--- {kernel,kernel/net}\n" +
			"f 4755 anoncvs:dev www/run\nf 2755 bob:core kernel/run\n" +
			waiver("rbac_read", "kernel", "dave") + waiver("rbac_write", "kernel", "dave") + waiver("stray_file", "www", "") + triggers,
		people, teams,
		map[string]map[string]string{
			"bob": {"kernel": "w", "tools": "w"}, "dave": {"kernel": "w", "www": "w"}, "carol": {"tools": "w"}, "anoncvs": {"www": "r"},
		},
	},
}

var fileOf = map[string]string{
	"src": "src/main.c", "papers": "papers/draft.tex", "www": "www/index.html", "kernel": "kernel/vm.c", "tools": "tools/lint.c",
}

// damagedWorkplace makes the kinds of mistake that leave CVS partly working.
func damagedWorkplace(seed uint64) (workplace, string) {
	r := rand.New(rand.NewPCG(seed, 11))
	w := workplaces[seed%uint64(len(workplaces))]
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	paths := []string{".", "CVSROOT", "CVSROOT/hook", "CVSROOT/helper", "CVSROOT/log", "CVSROOT/history", "CVSROOT/config", "/var/lock/cvs"}
	for _, user := range slices.Sorted(maps.Keys(w.may)) {
		paths = append(paths, slices.Sorted(maps.Keys(w.may[user]))...)
	}
	text := w.text + "-- tree --\n"
	for range 1 + r.IntN(4) {
		where := pick("", "-R ") + "%s " + pick(paths...) + "\n"
		switch r.IntN(5) {
		case 0, 1:
			text += "chmod " + fmt.Sprintf(where, pick("0777", "2777", "0775", "2775", "0770", "2770", "0755", "1777", "0771"))
		case 2, 3:
			text += "chown " + fmt.Sprintf(where, pick("", pick(w.users...))+":"+pick(w.groups...))
		default:
			acl := fmt.Sprintf("u::rwx,u:%s:rwx,g::rwx,g:%s:%s,m::rwx,o::%s", pick(w.users...), pick(w.groups...), pick("rwx", "r-x"), pick("---", "r-x"))
			text += "setfacl " + fmt.Sprintf(where, acl)
		}
	}
	if r.IntN(4) == 0 {
		text += noLock
	}
	return w, text
}

// work has every account do all that it may with the real cvs, and returns what
// succeeded. The reads come first, as a commit can change what others get.
func (w workplace) work(s *site) map[string]bool {
	did := map[string]bool{}
	each := func(do func(user, module string, note func(what string, ok bool))) {
		for _, user := range slices.Sorted(maps.Keys(w.may)) {
			for _, module := range slices.Sorted(maps.Keys(w.may[user])) {
				do(user, module, func(what string, ok bool) {
					if ok {
						did[user+" "+what+" "+module] = true
					}
				})
			}
		}
	}
	each(func(user, module string, note func(string, bool)) {
		r := s.Over(user).Checkout(module)
		for _, file := range r.Files {
			note("checks out "+file+" of", r.OK)
		}
	})
	each(func(user, module string, note func(string, bool)) {
		if w.may[user][module] != "w" {
			return
		}
		c := s.Over(user)
		note("watches", c.Watch(fileOf[module]).OK)
		log, history := s.Read("/srv/cvs/CVSROOT/log"), s.Read("/srv/cvs/CVSROOT/history")
		committed := c.Commit(fileOf[module], "by "+user+"\n").OK
		note("commits to", committed)
		note("logs", committed && s.Read("/srv/cvs/CVSROOT/log") != log)
		note("is recorded in", committed && s.Read("/srv/cvs/CVSROOT/history") != history)
		note("tags", c.Rtag("by-"+user, fileOf[module]).OK && strings.Contains(s.Read("/srv/cvs/"+fileOf[module]+",v"), "by-"+user+":"))
	})
	return did
}

func TestRepairTakesNothingAway(t *testing.T) {
	var kept, changed atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d things still work after %d changes", kept.Load(), changed.Load())
		if !t.Failed() && os.Geteuid() == 0 && (int(kept.Load()) < effort.AtLeast(200) || int(changed.Load()) < effort.AtLeast(30)) {
			t.Error("too little was tried")
		}
	})
	for seed := range effort.Seeds(16) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w, text := damagedWorkplace(seed)
			repaired := server(t, text)
			untouched := siteOf(t, testbed.NewServer(t, text), text)
			untouched.Install("cat")

			attrs, excess := repaired.Attrs(), repaired.excess()
			plan, _ := repaired.apply()
			for name, a := range repaired.Attrs() {
				if a != attrs[name] && a.Kind == posixmodel.File && a.Mode&(posixmodel.Setuid|posixmodel.Setgid) != 0 {
					t.Errorf("%s was changed, and is %s", name, a)
				}
			}
			for access := range repaired.excess() {
				if !excess[access] {
					t.Errorf("the repair opened %s", access)
				}
			}
			after := w.work(repaired)
			for what := range w.work(untouched) {
				if kept.Add(1); !after[what] {
					t.Errorf("no longer: %s", what)
				}
			}
			changed.Add(int64(len(plan.Changes)))
			if t.Failed() {
				t.Log(strings.TrimPrefix(text, w.text), changedPaths(plan))
			}
		})
	}
}
