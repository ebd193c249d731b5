package main

import (
	"errors"
	"net/http"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

// firstRetries is long enough for a failing endpoint's first retries, which come after 5 seconds, to be under way.
const firstRetries = 6 * time.Second

// outages measures healthy endpoints beside a bad one with a backlog. The machine drifts, so they are measured alone both before and after.
func (b *bench) outages(m mode) error {
	in, err := b.start(m, plainEndpoints, "/")
	if err != nil {
		return err
	}
	before, _, err := in.sustain(m.lead)
	for _, bad := range []struct {
		name, path string
		least      float64
	}{{"refuses", "/refuse", 0.9}, {"answers 404", "/missing", 0.8}} {
		if err != nil {
			return err
		}
		var beside, after float64
		if beside, err = in.sustainBeside(bad.path); err == nil {
			after, _, err = in.sustain(m.lead)
			b.addRate("Delivered beside an endpoint that "+bad.name+", with 50,000 queued, "+m.name, beside, (before+after)/2, "alone", bad.least)
		}
		before = after
	}
	return err
}

func (in *install) sustainBeside(path string) (rate float64, err error) {
	to, err := in.addTenant()
	if err != nil {
		return 0, err
	}
	to.eventType = "bench.bad"
	_, err = rig.Call[rig.Endpoint](in.ctx, in.server.Client, http.MethodPost, to.path+"/endpoints", map[string]any{"url": in.receiver.url + path, "eventTypes": []string{"*"}, "paused": true})
	if err != nil {
		return 0, err
	}
	bad := &load{bench: in.bench, receiver: in.receiver, lanes: []lane{to}}
	if err := errors.Join(bad.fill(50_000), in.setPaused(to, false), in.publish(1, in.mode.lead, after(firstRetries))); err != nil {
		return 0, err
	}
	failed := in.receiver.tally().failed
	rate, _, err = in.sustain(in.mode.lead)
	in.progress("the bad endpoint got %d requests meanwhile", in.receiver.tally().failed-failed)
	err = errors.Join(err, in.setPaused(to, true))
	// Its retries that are due must have parked before the next measurement.
	in.pause(firstRetries)
	return rate, err
}
