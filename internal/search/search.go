// Package search looks through stored events, at a pace that leaves the database to publishing.
package search

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/store"
)

const (
	// Patience is how long a request scans before it answers with how far it has come.
	Patience = 500 * time.Millisecond
	// rest is how many times its own length passes after a step during which events were published.
	rest = 4
	// maxRest keeps a step that was slow for another reason from holding up every search.
	maxRest = 200 * time.Millisecond
)

// Searcher takes one step at a time for all of a process's searches, and gives tenants turns.
type Searcher struct {
	store *store.Store
	// published rises while events are being published.
	published func() int64
	lane      *fair.Pool
}

// New returns a searcher.
func New(s *store.Store, published func() int64) *Searcher {
	return &Searcher{store: s, published: published, lane: fair.NewPool(fair.Limits{Size: 1})}
}

// Step returns the matches among the scan's next events.
func (s *Searcher) Step(ctx context.Context, scan *store.EventScan) (matches []store.EventHead, err error) {
	ctx = fair.For(ctx, scan.TenantUID)
	// A plain list reads little more than it returns, and must not wait behind searches.
	if !scan.Indexed() {
		leave, err := s.enterLane(ctx)
		if err != nil {
			return nil, err
		}
		defer leave()
	}
	err = s.store.Snapshot(ctx, func(q *store.Queries) (err error) {
		matches, err = q.Step(scan)
		return err
	})
	return matches, err
}

func (s *Searcher) enterLane(ctx context.Context) (leave func(), err error) {
	release, err := s.lane.Acquire(ctx, 1)
	if err != nil {
		return nil, domain.Errorf(domain.Unavailable, "the search was given up while it waited for others")
	}
	began, before := time.Now(), s.published()
	return func() {
		if s.published() == before {
			release()
		} else {
			time.AfterFunc(min(rest*time.Since(began), maxRest), release)
		}
	}, nil
}

// Find scans until it has more than limit matches, comes to the end, or has used its patience.
func (s *Searcher) Find(ctx context.Context, scan *store.EventScan, limit int) (matches []store.EventHead, err error) {
	for began := time.Now(); !scan.Done && len(matches) <= limit && time.Since(began) < Patience; {
		more, err := s.Step(ctx, scan)
		if err != nil {
			return nil, err
		}
		matches = append(matches, more...)
	}
	return matches, nil
}
