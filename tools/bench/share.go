package main

import (
	"errors"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/tools/internal/noisy"
)

// share counts both tenants' requests for a window, or until either has run out of deliveries.
func (s *street) share() error {
	if err := s.queueBehindPause(); err != nil {
		return err
	}
	s.neighbour.Start(s.ctx)
	if !rig.Until(s.ctx, patience, func() bool { return s.neighbour.Progress().Owed > 2*noisy.Full.Crowd }) {
		return errors.New("the noisy tenant got no backlog")
	}
	if err := s.setPaused(s.lanes[0], false); err != nil {
		return err
	}
	s.progress("measuring for up to %s", s.window)
	began := time.Now()
	before := s.neighbour.Progress().Requests
	rig.Until(s.ctx, s.window, func() bool {
		quietRunsOut := s.accepted.Load()-s.receiver.tally().arrived < s.mode.lead
		return quietRunsOut || s.neighbour.Progress().Owed == 0
	})
	quiet := s.receiver.tally().arrived
	all := quiet + int64(s.neighbour.Progress().Requests-before)
	percent := 100 * float64(quiet) / float64(max(all, 1))
	s.add("Quiet tenant's share of requests while it and a crowd of endpoints have backlogs, "+s.mode.name, goal{},
		"%.1f%%: %d of %d in %.0f s; %s", percent, quiet, all, time.Since(began).Seconds(), s.memory)
	return nil
}

// queueBehindPause leaves the quiet tenant about as much as the server delivers in a default window.
func (s *street) queueBehindPause() error {
	if err := s.setPaused(s.lanes[0], true); err != nil {
		return err
	}
	return s.fill(20 * s.mode.lead)
}
