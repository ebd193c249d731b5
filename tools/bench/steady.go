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
	// slack is how far deleting may trail: retention runs every half of kept, and a pass takes time.
	slack = kept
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
	b.progress("warming up until deleting is under way, then measuring for %s", 2*b.window)
	if err := in.publish(1, m.lead, after(kept+slack)); err != nil {
		return err
	}
	began, before := time.Now(), in.receiver.tally().arrived
	if err := in.publish(1, m.lead, after(2*b.window)); err != nil {
		return err
	}
	rate := float64(in.receiver.tally().arrived-before) / time.Since(began).Seconds()
	if err := errors.Join(in.checkDeleting(rate), in.awaitArrivals()); err != nil {
		return err
	}
	b.addRate("Delivered in the steady state, "+m.name, rate, b.sustainedRate[m], "sustained", 0)
	return in.addPeakMemory("steady state, " + m.name)
}

// checkDeleting fails a rate that was bought by letting the deletions, or Temporal's listing, fall behind.
func (in *install) checkDeleting(rate float64) error {
	oldest, err := rig.Call[rig.List[rig.Event]](in.ctx, in.server.Client, http.MethodGet, in.lanes[0].path+"/events?limit=1", nil)
	workflows, listErr := in.listed()
	if err = errors.Join(err, listErr); err != nil {
		return err
	}
	events := in.accepted.Load() - oldest.Items[0].Sequence
	in.progress("%d events and %d workflows are stored", events, workflows)
	least, most := int64(rate*kept.Seconds()/2), int64(rate*(kept+slack).Seconds())+in.mode.lead
	if events > most || in.mode != direct && (workflows < least || workflows > most) {
		return fmt.Errorf("no steady state: %d events and %d workflows are stored, where %d to %d should be", events, workflows, least, most)
	}
	return nil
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
