package main

import (
	"errors"
	"time"
)

const (
	plainEndpoints = 8
	// idleGap lets the process fall idle between timed events.
	idleGap = 25 * time.Millisecond
	// settleTime lets start-up, or the timers of a burst, pass before an idle figure is taken.
	settleTime = 12 * time.Second
)

func (b *bench) sustained(m mode) error {
	in, err := b.start(m, plainEndpoints, "/")
	if err != nil {
		return err
	}
	b.pause(settleTime)
	idle, err := megabytes(in.server.PID(), "VmRSS")
	if err != nil {
		return err
	}
	b.add("Memory, idle, "+m.name, atMost(idle, 200, " MB"), "%.0f MB", idle)
	samples, err := in.latencies(300, idleGap)
	if err != nil {
		return err
	}
	p50, p99 := percentile(samples, 50), percentile(samples, 99)
	b.add("Idle latency, p50 / p99, "+m.name, atMost(p50, m.idleMillis, " ms"), "%.1f / %.1f ms", p50, p99)
	rate, cost, err := in.sustain(m.lead)
	if err != nil {
		return err
	}
	b.sustainedRate[m] = rate
	b.addShare("Delivered, "+m.name, rate, m.sqliteShare)
	b.add("CPU per delivery, "+m.name, goal{}, "%.2f ms", cost.Seconds()*1000)
	if err := in.addPeakMemory(m.name); err != nil {
		return err
	}
	// A clean stop folds the logs, whose size is fixed, back into the files.
	in.server.Stop()
	size, err := folderBytes(in.server.DataDir)
	each := float64(size) / float64(in.accepted.Load()) / 1000
	b.add("Disk per delivery, all files, "+m.name, atMost(each, 15, " KB"), "%.1f KB", each)
	return err
}

func (b *bench) relative(measure string, endpoints int, path string, lead int64) error {
	in, err := b.start(byWorkflow, endpoints, path)
	if err != nil {
		return err
	}
	rate, _, err := in.sustain(lead)
	if err != nil {
		return err
	}
	b.addRate("Delivered, "+measure, rate, b.sustainedRate[byWorkflow], "sustained", 0.8)
	return in.addPeakMemory(measure)
}

func (b *bench) slow() error { return b.relative("500 endpoints that take 1 s", 500, "/slow", 1000) }

func (b *bench) manyEndpoints() error {
	return b.relative("10,000 endpoints", 10_000, "/", byWorkflow.lead)
}

func (b *bench) hanging() error {
	in, err := b.start(byWorkflow, 1, "/")
	if err != nil {
		return err
	}
	stuck := &load{bench: b, receiver: in.receiver}
	if stuck.lanes, err = in.addEndpoints(10, "/hang"); err != nil {
		return err
	}
	if err := stuck.fill(50_000); err != nil {
		return err
	}
	// Long enough for the hanging requests to time out and be replaced twice.
	samples, err := in.latencies(1000, idleGap)
	if err != nil {
		return err
	}
	p99 := percentile(samples, 99)
	b.add("Latency beside 10 hanging endpoints with 50,000 queued, p50 / p99", atMost(p99, 250, " ms at p99"), "%.1f / %.1f ms", percentile(samples, 50), p99)
	return in.checkAccounted(in.accepted.Load() + stuck.accepted.Load())
}

func (b *bench) backlog() error {
	in, err := b.start(byWorkflow, plainEndpoints, "/")
	if err != nil {
		return err
	}
	const size = 500_000
	for in.accepted.Load()-in.receiver.tally().arrived < size {
		if err := in.fill(size / 20); err != nil {
			return err
		}
	}
	b.progress("warming up, then measuring for %s", b.window)
	b.pause(warmUp)
	began := time.Now()
	before, beforeErr := in.listed()
	b.pause(b.window)
	seconds := time.Since(began).Seconds()
	now, err := in.listed()
	if err = errors.Join(beforeErr, err, in.checkAccounted(in.accepted.Load())); err != nil {
		return err
	}
	b.addRate("Delivered, backlog of 500,000", float64(now-before)/seconds, b.sustainedRate[byWorkflow], "sustained", 0.8)
	if err := in.addPeakMemory("backlog of 500,000"); err != nil || !b.drainAll {
		return err
	}
	return in.drain()
}

func (b *bench) waitingRetries() error {
	in, err := b.start(byWorkflow, plainEndpoints, "/fail")
	if err != nil {
		return err
	}
	if err := in.fill(10_000); err != nil {
		return err
	}
	if err := b.await("failed once", in.accepted.Load(), func() (int64, error) { return in.receiver.tally().failed, nil }); err != nil {
		return err
	}
	b.progress("settling, then measuring for %s", b.window)
	b.pause(2 * settleTime)
	before, beforeErr := cpuTime(in.server.PID())
	b.pause(b.window)
	now, nowErr := cpuTime(in.server.PID())
	memory, err := megabytes(in.server.PID(), "VmRSS")
	share := 100 * float64(now-before) / float64(b.window)
	b.add("Idle CPU with 10,000 retries waiting", atMost(share, 3, "% of a core"), "%.1f%% of a core, at %.0f MB", share, memory)
	return errors.Join(beforeErr, nowErr, err, in.checkAccounted(in.accepted.Load()))
}
