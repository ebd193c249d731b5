package app

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"runtime/pprof"
	"time"
)

const (
	// headroom is the memory allowed beyond the live heap, for garbage and for goroutines' stacks. Temporal allocates
	// so fast on so small a heap that Go's default would collect many times a second; a fixed GOGC of 400 would
	// instead multiply the heap by five just when slow receivers have made it and the stacks large.
	headroom = 160 << 20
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
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var allocated uint64
	for quiet := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		metrics.Read(samples)
		live, before := max(samples[0].Value.Uint64(), 1), allocated
		if allocated = samples[1].Value.Uint64(); allocated-before > quietAllocation {
			quiet = 0
			garbage := headroom - min(samples[2].Value.Uint64(), headroom)
			debug.SetGCPercent(int(min(max(100*garbage/live, 50), 400)))
		} else if quiet++; quiet == quietSeconds {
			debug.SetGCPercent(50)
			debug.FreeOSMemory()
		}
	}
}

func startCPUProfile(path string) (stop func(), err error) {
	if path == "" {
		return func() {}, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("cannot write --cpu-profile: %w", err)
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close()
	}, pprof.StartCPUProfile(file)
}
