package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"cvsaudit/cmd/cvsaudit/internal/render"
	"cvsaudit/fixtures"
	"cvsaudit/internal/effort"

	"github.com/google/go-cmp/cmp"
)

// labelledTree damages the site with labels at random. inner holds the names inside its labelled module.
func labelledTree(seed uint64, inner []string) string {
	r := rand.New(rand.NewPCG(seed, 16))
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	dir, sub, file := "src/crypto/"+inner[0], "src/crypto/"+inner[0]+"/"+inner[1], "src/crypto/"+inner[0]+"/"+inner[2]+",v"
	tree := fmt.Sprintf("rm src/crypto\nd 2770 cvsstaff:cvsstaff {src/crypto,%s,%s,src/crypto-notes}\n"+
		"d 2770 cvspublic:cvspublic www/crypto\nf 0440 cvsstaff:cvsstaff %s\n", dir, sub, file)
	for range 1 + r.IntN(5) {
		at := pick(".", "src", "src/crypto", dir, sub, file, "www", "www/crypto", "src/crypto-notes", "papers", "CVSROOT/history")
		tree += pick("chmod "+pick("2777", "2775", "0750", "2771")+" "+at, "chown -R "+pick(":cvsfriend", "eve:", "4242:")+" "+at,
			"chmod -R 0777 "+at, "l "+pick("../"+sub, "../src", "/srv/cvs/"+dir+"/gone")+" www/link"+fmt.Sprint(r.Uint32()),
			"l ../../../www "+dir+"/link"+fmt.Sprint(r.Uint32()), "ln "+file+" papers/copy"+fmt.Sprint(r.Uint32())+",v",
			"d 2777 cvsstaff:cvspublic /var/lock/cvs/"+dir+"/#cvs.lock age=999h", "p 0660 cvsstaff:cvsstaff "+sub+"/"+inner[3]) + "\n"
	}
	return "base: labels\n-- tree --\n" + tree + pick("", "-- CVSROOT/modules --\nshort "+dir+"\n", "-- CVSROOT/commitinfo --\n^"+sub+" /bin/gone\n",
		"-- CVSROOT/history --\nM60000000|carol|<remote>|"+dir+"|1.1|"+inner[2]+"\n", "-- CVSROOT/loginfo --\nzebra true\n")
}

var varies = regexp.MustCompile(`time=[0-9.]+s|time="[0-9.]+"|(duration|timestamp)_seconds\{.*|\d{4}-\d\d-\d\d \d\d:\d\d|/\S+/policy\.toml`)

func TestLowOutputHoldsNoLabelledName(t *testing.T) {
	t.Parallel()
	names := [][]string{{"zebra", "quagga", "okapi", "tapir"}, {"addax", "bongo", "write", "index.html"}}
	withheld, shown := 0, 0
	for seed := range effort.Seeds(25) {
		sites := [2][]string{}
		for i := range sites {
			sites[i] = snapshotArgs(t, labelledTree(seed, names[i]), fixtures.Repository)
		}
		for _, format := range append(render.MoreFormats(), "text", "json") {
			var low [2]string
			for i, site := range sites {
				file, args := t.TempDir()+"/withheld", append([]string{"check", "--format", format, "--each=" + fmt.Sprint(seed%4 == 0)}, site...)
				var out, whole strings.Builder
				status := run(t.Context(), append(args, "--clearance", "internal", "--withheld", file), &out, &out)
				low[i] = varies.ReplaceAllString(out.String(), "")
				if format != "json" {
					continue
				}
				high := string(must(os.ReadFile(file)))
				if status != run(t.Context(), args, &whole, &whole) {
					t.Errorf("seed %d: the exit code changes", seed)
				}
				lows, highs, all := findingsIn(out.String()), findingsIn(high), findingsIn(whole.String())
				if withheld, shown = withheld+len(highs), shown+len(lows); !isMerge(all, lows, highs) {
					t.Errorf("seed %d: %q and %q are not %q", seed, lows, highs, all)
				}
			}
			if name := regexp.MustCompile(`zebra|quagga|okapi|tapir|src/crypto([^-]|$)`).FindString(low[0]); name != "" {
				t.Fatalf("seed %d: %s shows %s:\n%s", seed, format, name, low[0])
			}
			if diff := cmp.Diff(low[0], low[1]); diff != "" {
				t.Fatalf("seed %d: renaming changes %s:\n%s", seed, format, diff)
			}
		}
	}
	if t.Logf("%d findings withheld and %d shown", withheld, shown); withheld < effort.AtLeast(20) || shown < effort.AtLeast(20) {
		t.Error("the trees are too tame")
	}
}

func findingsIn(report string) (all []string) {
	var doc struct {
		Findings []struct{ Rule, Path, Message string }
	}
	must(0, json.Unmarshal([]byte(report), &doc))
	for _, f := range doc.Findings {
		all = append(all, fmt.Sprint(f))
	}
	return all
}

// isMerge reports whether all is made of a and b, each in its own order.
func isMerge(all, a, b []string) bool {
	for _, s := range all {
		switch {
		case len(a) > 0 && a[0] == s:
			a = a[1:]
		case len(b) > 0 && b[0] == s:
			b = b[1:]
		default:
			return false
		}
	}
	return len(a)+len(b) == 0
}

func TestErrorsPassTheGatewayToo(t *testing.T) {
	site := snapshotArgs(t, "base: labels\n-- policy --\nversion = 2\nprofile = 'shared-groups'\nlevels = ['open', 'secret']\n"+
		"labels.'src/crypto' = 'secret'\n[modules]\n'src/*/a*' = 'user:eve'\n'src/*/*s' = 'user:cvshiwi'\n", fixtures.Repository)
	file := t.TempDir() + "/withheld"
	for _, c := range []struct{ repository, clearance, low, high string }{
		{site[0], "open", "an error was withheld", "src/crypto/aes"}, {site[0], "secret", "src/crypto/aes", ""},
		{"/missing", "open", "no such file", ""}, {site[0], "top", `unknown level "top"`, ""},
	} {
		var out strings.Builder
		status := run(t.Context(), []string{"check", c.repository, "--policy", site[2], "--clearance", c.clearance, "--withheld", file}, &out, &out)
		high := string(must(os.ReadFile(file)))
		if status != 3 || !strings.Contains(out.String(), c.low) || !strings.Contains(high, c.high) || c.high != "" && strings.Contains(out.String(), "aes") {
			t.Errorf("%+v: %d\n%s\n%s", c, status, &out, high)
		}
	}
}

func TestMistypedLabelWithholdsEverything(t *testing.T) {
	site := snapshotArgs(t, "base: labels\n-- tree --\nchmod 2777 www\n-- policy + --\nwwww = 'secret'\n", fixtures.Repository)
	low := output(t, append([]string{"check", "--clearance", "open", "--withheld", t.TempDir() + "/withheld"}, site...)...)
	if strings.Contains(low, "www") || !strings.Contains(low, "something withheld") {
		t.Error(low)
	}
}
