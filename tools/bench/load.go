package main

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/rig"
)

const (
	publishers = 32
	// patience bounds each wait for progress.
	patience = 2 * time.Minute
)

// padding brings an event to about 1 KB.
var padding = strings.Repeat("x", 980)

// lane is where the events for one endpoint are published.
type lane struct {
	client    rig.Client
	path      string
	eventType string
}

// load publishes numbered events, each to one endpoint, taking the lanes in turn.
type load struct {
	*bench
	receiver *receiver
	lanes    []lane
	numbered atomic.Int64
	accepted atomic.Int64
}

func (l *load) event(to lane) (int64, string) {
	n := l.numbered.Add(1)
	return n, fmt.Sprintf(`{"type":%q,"data":{"n":%d,"padding":"%s"}}`, to.eventType, n, padding)
}

func (l *load) post(to lane, path, body string, events int) error {
	reply, err := to.client.Do(l.ctx, http.MethodPost, to.path+path, body)
	if err == nil && reply.Status != http.StatusAccepted {
		err = fmt.Errorf("publishing got %d %s", reply.Status, reply.Body)
	}
	if err == nil {
		l.accepted.Add(int64(events))
	}
	return err
}

// publish sends batches of size events, singly if that is 1, from every publisher until done.
// With a lead, publishers wait while that many events have yet to arrive.
func (l *load) publish(size int, lead int64, done func() bool) error {
	var group errgroup.Group
	var turn atomic.Int64
	for range publishers {
		group.Go(func() error {
			for !done() && l.ctx.Err() == nil {
				if lead > 0 && l.numbered.Load()-l.receiver.tally().arrived >= lead {
					time.Sleep(50 * time.Millisecond)
				} else if err := l.publishOnce(l.lanes[turn.Add(1)%int64(len(l.lanes))], size); err != nil {
					return err
				}
			}
			return l.ctx.Err()
		})
	}
	return group.Wait()
}

func (l *load) publishOnce(to lane, size int) error {
	events := make([]string, size)
	for i := range events {
		_, events[i] = l.event(to)
	}
	if size == 1 {
		return l.post(to, "/events", events[0], 1)
	}
	return l.post(to, "/events/batch", `{"events":[`+strings.Join(events, ",")+`]}`, size)
}

func after(d time.Duration) func() bool {
	end := time.Now().Add(d)
	return func() bool { return time.Now().After(end) }
}

// fill publishes at least n more events, in batches of 100.
func (l *load) fill(n int64) error {
	l.progress("publishing %d events", n)
	goal := l.numbered.Load() + n
	return l.publish(100, 0, func() bool { return l.numbered.Load() >= goal })
}

// await waits until a count reaches its goal, and gives up when the count stands still.
func (b *bench) await(what string, goal int64, count func() (int64, error)) (err error) {
	for last, shown := int64(-1), time.Now(); last < goal; {
		now := last
		moved := rig.Until(b.ctx, patience, func() bool {
			time.Sleep(50 * time.Millisecond)
			now, err = count()
			return now > last || err != nil
		})
		if err != nil || !moved {
			return errors.Join(err, fmt.Errorf("stuck at %d of %d %s", now, goal, what))
		}
		if last = now; time.Since(shown) > 10*time.Second {
			shown = time.Now()
			b.progress("%d of %d %s", now, goal, what)
		}
	}
	return nil
}

// awaitArrivals checks that every accepted event arrives, and none twice.
func (l *load) awaitArrivals() error {
	err := l.await("arrived", l.accepted.Load(), func() (int64, error) { return l.receiver.tally().arrived, nil })
	if repeats := l.receiver.tally().repeats; err == nil && repeats > 0 {
		return fmt.Errorf("%d events arrived twice", repeats)
	}
	return err
}

// latencies publishes n events to the first lane, a gap after each arrival, and times each from publish to arrival.
func (l *load) latencies(n int, gap time.Duration) (samples []time.Duration, err error) {
	l.progress("timing %d events, one at a time", n)
	for range n {
		l.pause(gap)
		number, body := l.event(l.lanes[0])
		arrival, began := l.receiver.watch(number), time.Now()
		if err := l.post(l.lanes[0], "/events", body, 1); err != nil {
			return nil, err
		}
		select {
		case at := <-arrival:
			samples = append(samples, at.Sub(began))
		case <-time.After(patience):
			return nil, errors.New("an event never arrived")
		}
	}
	return samples, nil
}
