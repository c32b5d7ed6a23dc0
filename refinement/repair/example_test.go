package repair_test

import (
	"context"
	"fmt"

	"cvsaudit/fixtures"
	"cvsaudit/posixmodel"
	"cvsaudit/refinement/policy"
	"cvsaudit/refinement/repair"
	"cvsaudit/scan"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ExampleMake() {
	ctx := context.Background()
	site := must(fixtures.Parse("example", "base: five-roles\n-- tree --\nchmod 0777 www"))
	repo := must(must(scan.FromBilly(must(site.Memory()).As(posixmodel.Cred{}), nil)).Open(ctx, "/srv/cvs"))
	plan := must(repair.Make(ctx, repo, must(policy.Parse("policy.toml", []byte(site.Policy)))))
	for _, c := range plan.Changes {
		fmt.Printf("%s: %o to %o\n", c.Path, uint32(c.Old.Mode), uint32(c.New.Mode))
	}
	fmt.Println(len(plan.Remains), "findings remain")
	// Output:
	// www: 777 to 2770
	// 0 findings remain
}
