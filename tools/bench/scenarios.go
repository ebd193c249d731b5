package main

import (
	"errors"
	"time"
)

const (
	plainEndpoints = 8
	// plainLead keeps every endpoint's queue from running dry, and the drain at the end short.
	plainLead = 256
	// idleGap lets the process fall idle between timed events.
	idleGap = 25 * time.Millisecond
	// settleTime lets start-up, or the timers of a burst, pass before an idle figure is taken.
	settleTime = 12 * time.Second
)

func (b *bench) sustained() error {
	in, err := b.start(plainEndpoints, "/")
	if err != nil {
		return err
	}
	b.pause(settleTime)
	idle, err := megabytes(in.server.PID(), "VmRSS")
	if err != nil {
		return err
	}
	b.add("Memory, idle", atMost(idle, 200, "200 MB"), "%.0f MB", idle)
	samples, err := in.latencies(300, idleGap)
	if err != nil {
		return err
	}
	p50, p99 := percentile(samples, 50), percentile(samples, 99)
	b.add("Idle latency, p50 / p99", goal{"10 / 30 ms", p50 <= 10 && p99 <= 30}, "%.1f / %.1f ms", p50, p99)
	rate, cost, err := in.sustain(plainLead)
	if err != nil {
		return err
	}
	b.plainRate = rate
	b.addRate("Deliveries, sustained", rate, b.stockRate, "stock", 10)
	b.add("CPU per delivery", goal{}, "%.1f ms", cost.Seconds()*1000)
	if err := in.addPeakMemory("sustained"); err != nil {
		return err
	}
	// A clean stop folds the logs, whose size is fixed, back into the files.
	in.server.Stop()
	size, err := folderBytes(in.server.DataDir)
	each := float64(size) / float64(in.accepted.Load()) / 1000
	b.add("Disk per delivery, all files", atMost(each, 15, "15 KB"), "%.1f KB", each)
	return err
}

// flood publishes as fast as the server accepts for a while, and then waits for all of it to arrive.
func (in *install) flood(size int, d time.Duration) (accepted, delivered float64, err error) {
	in.progress("publishing flat out")
	began, acceptedBefore, arrivedBefore := time.Now(), in.accepted.Load(), in.receiver.tally().arrived
	if err := in.publish(size, 0, after(d)); err != nil {
		return 0, 0, err
	}
	seconds := time.Since(began).Seconds()
	accepted, delivered = float64(in.accepted.Load()-acceptedBefore)/seconds, float64(in.receiver.tally().arrived-arrivedBefore)/seconds
	return accepted, delivered, in.drain()
}

func (b *bench) intake(measure string, size int, d time.Duration, share float64) error {
	in, err := b.start(plainEndpoints, "/")
	if err != nil {
		return err
	}
	// Without this, the first second would be measured before any delivery competes.
	if err := in.publish(1, plainLead, after(2*time.Second)); err != nil {
		return err
	}
	accepted, delivered, err := in.flood(size, d)
	if err == nil {
		b.addRate(measure, accepted, b.bareRate, "bare", share)
		b.add("Deliveries meanwhile", goal{}, "%.0f a second", delivered)
	}
	return err
}

func (b *bench) single() error { return b.intake("Events accepted singly", 1, 4*time.Second, 1.0/12) }

func (b *bench) batch() error {
	return b.intake("Events accepted in batches of 100", 100, 2*time.Second, 1.0/3)
}

func (b *bench) relative(measure string, endpoints int, path string, lead int64) error {
	in, err := b.start(endpoints, path)
	if err != nil {
		return err
	}
	rate, _, err := in.sustain(lead)
	if err != nil {
		return err
	}
	b.addRate("Deliveries, "+measure, rate, b.plainRate, "sustained", 0.8)
	return in.addPeakMemory(measure)
}

func (b *bench) slow() error { return b.relative("500 endpoints that take 1 s", 500, "/slow", 1000) }

func (b *bench) manyEndpoints() error { return b.relative("10,000 endpoints", 10_000, "/", plainLead) }

func (b *bench) hanging() error {
	in, err := b.start(1, "/")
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
	b.add("Latency beside 10 hanging endpoints with 50,000 queued, p50 / p99", atMost(p99, 250, "p99 250 ms"), "%.1f / %.1f ms", percentile(samples, 50), p99)
	return in.checkAccounted(in.accepted.Load() + stuck.accepted.Load())
}

func (b *bench) backlog() error {
	in, err := b.start(plainEndpoints, "/")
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
	b.addRate("Deliveries, backlog of 500,000", float64(now-before)/seconds, b.plainRate, "sustained", 0.8)
	if err := in.addPeakMemory("backlog of 500,000"); err != nil || !b.drainAll {
		return err
	}
	return in.drain()
}

func (b *bench) waitingRetries() error {
	in, err := b.start(plainEndpoints, "/fail")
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
	b.add("Idle CPU with 10,000 retries waiting", atMost(share, 3, "3% of a core"), "%.1f%% of a core, at %.0f MB", share, memory)
	return errors.Join(beforeErr, nowErr, err, in.checkAccounted(in.accepted.Load()))
}
