package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

const (
	// kept is the retention of events and of workflows in the steady state.
	kept = 10 * time.Second
	// warmUpToSteady lets deleting reach its pace. Temporal's trails the retention by several steps, each of which waits for the one before.
	warmUpToSteady = time.Minute
	// leastDeleted is the share of the new records that must be matched by deletions. Both come in bursts.
	leastDeleted = 0.85
)

// steady measures deliveries while retention and Temporal delete as many as come.
func (b *bench) steady(m mode) error {
	dir, err := b.tempDir()
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "brief.yaml"), fmt.Appendf(nil, "{name: brief, retention: %s}", kept), 0o600)
	}
	if err != nil {
		return err
	}
	server, err := b.newServer(m, "--profiles", dir, "--temporal-retention", kept.String())
	if err != nil {
		return err
	}
	in, err := b.startServer(server, m, 0, "/")
	if err != nil {
		return err
	}
	in.profile = "brief"
	if in.lanes, err = in.addEndpoints(plainEndpoints, "/"); err != nil {
		return err
	}
	b.progress("warming up until deleting is under way, then measuring for %s", 3*b.window)
	if err := in.publish(1, m.lead, after(warmUpToSteady)); err != nil {
		return err
	}
	before, beforeErr := in.stored()
	began, arrived := time.Now(), in.receiver.tally().arrived
	if err := errors.Join(beforeErr, in.publish(1, m.lead, after(3*b.window))); err != nil {
		return err
	}
	delivered := float64(in.receiver.tally().arrived - arrived)
	rate := delivered / time.Since(began).Seconds()
	now, err := in.stored()
	if err = errors.Join(err, in.awaitArrivals()); err != nil {
		return err
	}
	// A rate must not be bought by letting the deletions, or Temporal's listing, fall behind.
	in.progress("stored: %+v before, and %+v after %.0f deliveries", before, now, delivered)
	if grown := float64(max(now.events-before.events, now.workflows-before.workflows)); grown > (1-leastDeleted)*delivered ||
		m != direct && float64(now.workflows) < rate*kept.Seconds()/2 {
		return errors.New("deleting did not keep pace with delivering")
	}
	b.addRate("Delivered in the steady state, "+m.name, rate, b.sustainedRate[m], "sustained", 0)
	return in.addPeakMemory("steady state, " + m.name)
}

type records struct{ events, workflows int64 }

func (in *install) stored() (r records, err error) {
	oldest, err := rig.Call[rig.List[rig.Event]](in.ctx, in.server.Client, http.MethodGet, in.lanes[0].path+"/events?limit=1", nil)
	if err != nil {
		return r, err
	}
	r.events = in.accepted.Load() - oldest.Items[0].Sequence
	r.workflows, err = in.listed()
	return r, err
}

// tenfold measures the sustained rate, delivers until ten times the rows are stored, and measures again.
func (b *bench) tenfold(m mode) error {
	in, err := b.start(m, plainEndpoints, "/")
	if err != nil {
		return err
	}
	first, _, err := in.sustain(m.lead)
	if err != nil {
		return err
	}
	stored := in.accepted.Load()
	b.progress("delivering until %d are stored", 10*stored)
	if err := errors.Join(in.publish(100, 4*m.lead, func() bool { return in.accepted.Load() >= 10*stored }), in.drain()); err != nil {
		return err
	}
	rate, _, err := in.sustain(m.lead)
	if err != nil {
		return err
	}
	b.addRate(fmt.Sprintf("Delivered with %d stored in place of %d, %s", in.accepted.Load(), stored, m.name), rate, first, "before", 0.9)
	return in.addPeakMemory("tenfold, " + m.name)
}
