package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// Go lets the heap double between collections. That collects a small heap so often that a walk slows
// down, and wastes much beside a large one. So the garbage is held to a fixed size or a share.
const (
	garbageBytes              = 12 << 20
	leastPercent, mostPercent = 25, 300
	// A heap past hugeBytes comes of work that takes long, and speed then matters more.
	hugeBytes, hugePercent = 96 << 20, 50
)

// holdGarbageFlat sets the collector's pace after each collection, unless GOGC has set it.
func holdGarbageFlat() {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100 * garbageBytes / max(1, live[0].Value.Uint64())
	if live[0].Value.Uint64() > hugeBytes {
		percent = hugePercent
	}
	debug.SetGCPercent(int(min(max(percent, leastPercent), mostPercent)))
	runtime.AddCleanup(new(*int), func(struct{}) { holdGarbageFlat() }, struct{}{})
}
