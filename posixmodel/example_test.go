package posixmodel_test

import (
	"fmt"

	"cvsaudit/posixmodel"
)

// The owner's bits decide for the owner, even where the group's give more.
func ExampleHasAttrib() {
	file := posixmodel.Attr{Mode: 0o044, UID: 1000, GID: 50}
	d := posixmodel.HasAttrib(posixmodel.Cred{UID: 1000, GID: 50}, file, posixmodel.Read)
	fmt.Println(d.Allowed, d.Class == posixmodel.Owner, d.Bits)
	// Output: false true ---
}

func ExampleFS() {
	fs := posixmodel.NewFS()
	fmt.Println(fs.As(posixmodel.Cred{UID: 1000}).Mkdir("/src", 0o777))
	// Output: mknod /src: permission denied
}
