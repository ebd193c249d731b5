package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/hookline/hookline/tools/internal/noisy"
)

const (
	// These figures are chosen like kinds of noise.
	aloneFigure, shareFigure = "alone", "share"

	trickleGap = 50 * time.Millisecond
	// grace is how long after the window an event may still arrive.
	grace = 5 * time.Second
	// undelivered is the latency of an event that was refused, or did not arrive in time.
	undelivered = time.Duration(math.MaxInt64)
)

// trial is one figure of the neighbours scenario, taken on a fresh server.
type trial struct {
	name    string
	noise   []noisy.Kind
	measure func(*street) error
}

func allTrials() string { return strings.Join([]string{aloneFigure, noisy.Names(), shareFigure}, ",") }

func chooseTrials(names string) (trials []trial, err error) {
	for name := range strings.SplitSeq(names, ",") {
		switch name {
		case aloneFigure:
			trials = append(trials, trial{name, nil, latency("alone")})
		case shareFigure:
			trials = append(trials, trial{name, []noisy.Kind{noisy.Crowd}, (*street).share})
		default:
			kinds, err := noisy.Choose(name)
			if err != nil || len(kinds) == 0 {
				return nil, fmt.Errorf("there is no kind %q; choose from %s", name, allTrials())
			}
			trials = append(trials, trial{name, kinds, latency("beside " + kinds[0].About)})
		}
	}
	return trials, nil
}

// neighbours plays each trial as a scenario of its own, so that its server is gone before the next one starts.
func (b *bench) neighbours(m mode) (err error) {
	prefix := b.name
	defer func() { b.name, b.cleanups = prefix, nil }()
	for _, t := range b.trials {
		if b.ctx.Err() != nil {
			break
		}
		err = errors.Join(err, b.play(scenario{prefix + "-" + t.name, m.of(t.run)}))
	}
	return err
}

// street is a server with a quiet tenant, which has the only lane, and a noisy one.
type street struct {
	*install
	neighbour *noisy.Neighbour
	memory    *memoryWatch
}

func (t trial) run(b *bench, m mode) error {
	profiles, err := b.tempDir()
	if err != nil {
		return err
	}
	if err := noisy.WriteProfile(profiles); err != nil {
		return err
	}
	in, err := b.startStreet(m, "--profiles", profiles)
	if err != nil {
		return err
	}
	s := &street{install: in, memory: watchMemory(in.server.Process)}
	if s.neighbour, err = noisy.Prepare(b.ctx, in.server.Client, noisy.Full, t.noise...); err != nil {
		return err
	}
	b.atEnd(s.neighbour.Close)
	if err := t.measure(s); err != nil {
		return err
	}
	outcome := s.neighbour.Outcome()
	b.progress("the noisy tenant: %s", outcome)
	if len(outcome.Wrong) > 0 {
		return fmt.Errorf("the noisy tenant got %d wrong answers, such as %s", len(outcome.Wrong), outcome.Wrong[0])
	}
	return b.ctx.Err()
}

func (b *bench) startStreet(m mode, args ...string) (*install, error) {
	if b.trialsOnPostgres {
		c, err := b.startCluster(m, 1, false, args...)
		return c.install, err
	}
	server, err := b.newServer(m, args...)
	if err != nil {
		return nil, err
	}
	return b.startServer(server, m, 1, "/")
}

func latency(where string) func(*street) error {
	return func(s *street) error {
		s.progress("measuring for %s", s.window)
		s.neighbour.Start(s.ctx)
		samples := s.trickle()
		missed := 0
		for _, sample := range samples {
			if sample == undelivered {
				missed++
			}
		}
		s.add("Quiet tenant "+where+", p50 / p99, "+s.mode.name, goal{}, "%s / %s; %d of %d undelivered; %s",
			spell(percentile(samples, 50)), spell(percentile(samples, 99)), missed, len(samples), s.memory)
		return nil
	}
}

func spell(milliseconds float64) string {
	if milliseconds >= float64(undelivered.Milliseconds()) {
		return "undelivered"
	}
	return fmt.Sprintf("%.1f ms", milliseconds)
}

// trickle publishes by the clock. Waiting for each arrival would leave a long stall with only one sample.
func (l *load) trickle() []time.Duration {
	ctx, cancel := context.WithTimeout(l.ctx, l.window+grace)
	defer cancel()
	samples := make([]time.Duration, max(l.window/trickleGap, 1))
	began := time.Now()
	var timing sync.WaitGroup
	for i := range samples {
		l.pause(time.Until(began.Add(time.Duration(i) * trickleGap)))
		timing.Go(func() { samples[i] = l.timeEvent(ctx) })
	}
	timing.Wait()
	return samples
}

func (l *load) timeEvent(ctx context.Context) time.Duration {
	to := l.lanes[0]
	number, body := l.event(to)
	arrival := l.receiver.watch(number)
	began := time.Now()
	// The arrival alone decides, since an event may be delivered although its answer is late.
	_, _ = to.client.Do(ctx, http.MethodPost, to.path+"/events", body)
	select {
	case <-ctx.Done():
	case at := <-arrival:
		return at.Sub(began)
	}
	if len(arrival) > 0 {
		return (<-arrival).Sub(began)
	}
	return undelivered
}
