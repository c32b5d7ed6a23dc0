package disk

import (
	"time"

	"golang.org/x/sys/unix"
)

// paceInterval is how often a walk reconsiders its number of workers.
const paceInterval = 20 * time.Millisecond

// pace finds how many workers should be busy at once. With a warm cache more than one for each
// processor only get in each other's way. With a cold one, more keep the disk busy.
type pace struct {
	most int
	at   time.Time
	used time.Duration
}

func newPace(most int) *pace { return &pace{most: most, at: time.Now(), used: processorTime()} }

func (p *pace) least() int { return min(processors, p.most) }

// next returns the new number of workers, by how busy the processors have been since the last call.
func (p *pace) next(workers int) int {
	now, used := time.Now(), processorTime()
	share := float64(used-p.used) / float64(now.Sub(p.at)) / float64(min(workers, processors))
	p.at, p.used = now, used
	switch {
	case share < 0.8:
		return min(2*workers, p.most)
	case share > 0.95:
		return max(workers-1, p.least())
	}
	return workers
}

func processorTime() time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // on failure the processors seem idle, and all workers run
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
