package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"cvsaudit/fixtures"
	"cvsaudit/internal/effort"
)

// manyTeams is a server with one role and one module for each team, and some faults.
func manyTeams(teams int) string {
	var passwd, group, tree, policy strings.Builder
	for i := range teams {
		team := fmt.Sprintf("platform-services-%03d", i)
		fmt.Fprintf(&passwd, "anna-lena-%03d:x:%d:%d::/:/bin/sh\n", i, 5000+i, 6000+i)
		fmt.Fprintf(&group, "%s:x:%d:\n", team, 6000+i)
		fmt.Fprintf(&tree, "d %s 0:%s payment-gateway-%03d\n", []string{"2777", "2770", "2770", "2770", "2700"}[i%5], team, i)
		fmt.Fprintf(&policy, "roles.%s.group = '%[1]s'\nmodules.payment-gateway-%03d = '%[1]s'\n", team, i)
	}
	return fmt.Sprintf("base: shared-groups\n-- /etc/passwd --\n%s-- /etc/group --\n%s-- tree --\nchmod 2711 .\n%s"+
		"-- policy --\nversion = 2\nprofile = 'shared-groups'\n%s", &passwd, &group, &tree, &policy)
}

// measure has the browser list what is wrong with the layout at a width.
const measure = `<script>
document.body.style.width = "%dpx";
const wrong = [], edge = document.body.getBoundingClientRect().right + 1;
for (const e of document.body.querySelectorAll("*")) {
  if (e.getBoundingClientRect().right > edge) wrong.push("past the edge: " + e.tagName);
  if (/auto|scroll/.test(getComputedStyle(e).overflowX)) wrong.push("a scroll box: " + e.tagName);
}
for (const e of document.querySelectorAll("svg text, svg rect")) {
  if (e.getBoundingClientRect().right > e.closest("svg").getBoundingClientRect().right + 1) wrong.push("clipped: " + e.textContent);
}
let names = 0;
for (const texts = document.createTreeWalker(document.querySelector("section"), NodeFilter.SHOW_TEXT); texts.nextNode();) {
  for (const name of texts.currentNode.data.matchAll(/\w+-\w+-\d{3}/g)) {
    const range = new Range();
    range.setStart(texts.currentNode, name.index);
    range.setEnd(texts.currentNode, name.index + name[0].length);
    if (new Set([...range.getClientRects()].map(r => r.top)).size > 1) wrong.push("broken: " + texts.currentNode.parentNode.outerHTML);
    names++;
  }
}
document.body.textContent = "measured " + (names > 0) + " [" + [...new Set(wrong)].slice(0, 9) + "]";
</script></body>`

func TestHTMLFitsAScreenAndPaper(t *testing.T) {
	t.Parallel()
	const screen, paper = 1200, 700
	for _, teams := range effort.Either([]int{30}, []int{4, 30, 300}) {
		html := output(t, append([]string{"check", "--format", "html"}, snapshotArgs(t, manyTeams(teams), fixtures.Repository)...)...)
		html = regexp.MustCompile(`<meta http-equiv[^>]*>`).ReplaceAllString(html, "")
		for width, page := range map[int]string{screen: html, paper: strings.Replace(html, "@media print", "@media all", 1)} {
			dom := rendered(t, strings.Replace(page, "</body>", fmt.Sprintf(measure, width), 1))
			if _, verdict, _ := strings.Cut(dom, "<body"); !strings.Contains(verdict, ">measured true []") {
				t.Errorf("%d teams at %d pixels: %.600s", teams, width, verdict)
			}
		}
	}
}
