package app

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// headroom is the memory allowed beyond the live heap, for garbage and for goroutines' stacks. Temporal allocates
	// so fast on so small a heap that Go's default would collect many times a second; a fixed GOGC of 400 would
	// instead multiply the heap by five just when slow receivers have made it and the stacks large.
	headroom = 160 << 20
	// crowdedHeap is the size, with stacks and garbage, at which a heap that grows eats into its headroom instead.
	crowdedHeap = 288 << 20
	// runtimeOverhead is what Go counts toward a memory limit beside the heap and the stacks.
	runtimeOverhead = 48 << 20
	// The bounds on garbage, as a percentage of the live heap.
	leastGCPercent, mostGCPercent = 30, 400
	idleGCPercent                 = 50
	// quietAllocation is the most that an idle process allocates in a second.
	quietAllocation = 2 << 20
	// quietSeconds is how long a process is idle before it returns its headroom to the system.
	quietSeconds = 5
)

// paceGC trades memory for speed under load and gives it back when idle, unless the operator has set GOGC.
func paceGC(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	// A negative value only reads the limit, which is GOMEMLIMIT or none.
	operatorsLimit := debug.SetMemoryLimit(-1)
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	// A few large requests can multiply the live heap within a second, and the percentage must follow at once.
	collected := make(chan struct{}, 1)
	afterCollection(collected)
	var allocated int64
	for quiet := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-collected:
			afterCollection(collected)
			if quiet < quietSeconds {
				allowHeadroom(operatorsLimit)
			}
		case <-ticker.C:
			before := allocated
			if allocated = readMetric("/gc/heap/allocs:bytes"); allocated-before > quietAllocation {
				quiet = 0
				allowHeadroom(operatorsLimit)
			} else if quiet++; quiet == quietSeconds {
				debug.SetGCPercent(idleGCPercent)
				debug.SetMemoryLimit(operatorsLimit)
				debug.FreeOSMemory()
			}
		}
	}
}

// afterCollection sends once, when the next garbage collection has ended.
func afterCollection(collected chan<- struct{}) {
	// An object with a pointer is never merged with others, which could keep it alive.
	runtime.AddCleanup(new(*byte), func(c chan<- struct{}) { c <- struct{}{} }, collected)
}

func allowHeadroom(operatorsLimit int64) {
	live := max(readMetric("/gc/heap/live:bytes"), 1)
	stacks := readMetric("/memory/classes/heap/stacks:bytes")
	garbage := min(headroom, crowdedHeap-live) - stacks
	debug.SetGCPercent(int(min(max(100*garbage/live, leastGCPercent), mostGCPercent)))
	// A busy process hears of a collection late. Until then, this keeps the old percentage from applying to a larger heap.
	debug.SetMemoryLimit(min(max(crowdedHeap, 3*(live+stacks)/2)+runtimeOverhead, operatorsLimit))
}

func readMetric(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}
