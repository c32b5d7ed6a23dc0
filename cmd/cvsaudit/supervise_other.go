//go:build !linux

package main

import "cvsaudit/cmd/cvsaudit/internal/render"

func exitCode(status render.Status) int { return int(status) }

func supervise([]string) (_ render.Status, isDone bool) { return 0, false }
