//go:build packaging

package main

import (
	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
)

// The man command exists only in the build that packaging/build runs, which
// keeps its Markdown converter out of the program that ships.
func init() {
	extraCommands = append(extraCommands, &cobra.Command{
		Use:    "man DIR",
		Hidden: true,
		Args:   between(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cmd.Root().DisableAutoGenTag = true
			return doc.GenManTree(
				cmd.Root(),
				&doc.GenManHeader{Section: "8", Source: "cvsaudit " + versionText(), Manual: "System Administration"},
				args[0],
			)
		},
	})
}
