package main

import (
	"errors"
	"time"
)

// flood publishes as fast as the server accepts for a while.
func (in *install) flood(size int, d time.Duration) (accepted, delivered float64, err error) {
	in.progress("publishing flat out")
	began, acceptedBefore, arrivedBefore := time.Now(), in.accepted.Load(), in.receiver.tally().arrived
	if err := in.publish(size, 0, after(d)); err != nil {
		return 0, 0, err
	}
	seconds := time.Since(began).Seconds()
	accepted, delivered = float64(in.accepted.Load()-acceptedBefore)/seconds, float64(in.receiver.tally().arrived-arrivedBefore)/seconds
	if in.drainAll {
		return accepted, delivered, in.drain()
	}
	return accepted, delivered, in.checkAccounted(in.accepted.Load())
}

func (b *bench) intake(measure string, size int, share float64) error {
	in, err := b.start(byWorkflow, plainEndpoints, "/")
	if err != nil {
		return err
	}
	// Without this, the first second would be measured before any delivery competes.
	if err := in.publish(1, byWorkflow.lead, after(2*time.Second)); err != nil {
		return err
	}
	accepted, delivered, err := in.flood(size, 4*time.Second)
	if err == nil {
		b.addShare(measure, accepted, share)
		b.add("Delivered meanwhile", goal{}, "%.0f a second", delivered)
	}
	return err
}

func (b *bench) single() error { return b.intake("Accepted singly", 1, 12) }

func (b *bench) batch() error { return b.intake("Accepted in batches of 100", 100, 3) }

// wide times one tenant's publishing while another publishes 1,000 events to 100 endpoints at once.
func (b *bench) wide() error {
	in, err := b.start(byWorkflow, 1, "/")
	if err != nil {
		return err
	}
	other := &load{bench: b, receiver: b.newReceiver()}
	to, err := in.addTenant()
	to.eventType = "bench.wide"
	for i := 0; i < endpointsPerTenant && err == nil; i++ {
		err = in.addEndpoint(to, other.receiver.url)
	}
	if err != nil {
		return err
	}
	began, answered := time.Now(), make(chan error, 1)
	go func() { answered <- other.publishOnce(to, 1000) }()
	var samples []time.Duration
	for len(answered) == 0 && err == nil {
		sent := time.Now()
		err = in.publishOnce(in.lanes[0], 1)
		samples = append(samples, time.Since(sent))
		b.pause(idleGap)
	}
	if err = errors.Join(err, <-answered); err != nil {
		return err
	}
	slowest := percentile(samples, 100)
	b.add("Another tenant's slowest publish during a batch of 100,000 deliveries", atMost(slowest, 250, " ms"),
		"%.0f ms; the batch took %.1f s", slowest, time.Since(began).Seconds())
	pending, err := in.metric(backlogSeries)
	if t := other.receiver.tally(); err == nil && pending+t.arrived+t.repeats < 1000*endpointsPerTenant {
		return errors.New("the batch was answered before all its deliveries were made")
	}
	return err
}
