package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/rekey"
	"github.com/hookline/hookline/internal/store"
)

// Activity is how an endpoint has fared and what it has waiting.
type Activity struct {
	// Hours holds the hours that had attempts, oldest first.
	Hours []domain.HourStats
	Waiting
	// Head is the delivery that an ordered endpoint's others wait for.
	Head *domain.Delivery
}

// Waiting is what an endpoint has yet to get.
type Waiting struct {
	Pending int64
	// NextTry is the earlier of the next probe and the next retry, for an endpoint in an outage. It is zero if no request is planned.
	NextTry time.Time
}

// Watched is an endpoint with what waits for it, which is known only if it is paused or in trouble.
type Watched struct {
	domain.Endpoint
	Waiting
}

func waitingFor(q *store.Queries, e domain.Endpoint) (w Waiting, err error) {
	if w.Pending, err = q.CountDeliveries(e.ID, domain.Pending, domain.Period{}); err != nil || w.Pending == 0 || !e.InOutage() || e.Paused || e.Status != domain.Active {
		return w, err
	}
	if w.NextTry, err = q.NextRetry(e.ID); e.HeldUntil.After(time.Now()) && (w.NextTry.IsZero() || e.HeldUntil.Before(w.NextTry)) {
		w.NextTry = e.HeldUntil
	}
	if w.NextTry.Before(e.QuietUntil) {
		w.NextTry = e.QuietUntil
	}
	return w, err
}

func watch(q *store.Queries, endpoints []domain.Endpoint) (watched []Watched, err error) {
	watched = make([]Watched, len(endpoints))
	for i, e := range endpoints {
		if watched[i].Endpoint = e; err == nil && (e.InOutage() || e.Paused || e.Status != domain.Active) {
			watched[i].Waiting, err = waitingFor(q, e)
		}
	}
	return watched, err
}

// WatchEndpoints is Endpoints for a reader who scans the list for trouble.
func (sc *Scope) WatchEndpoints(ctx context.Context, page domain.Page) (domain.List[Watched], error) {
	list, err := sc.Endpoints(ctx, page)
	if err != nil {
		return domain.List[Watched]{}, err
	}
	watched, err := watch(sc.read(ctx), list.Items)
	return domain.List[Watched]{Items: watched, NextCursor: list.NextCursor, HasMore: list.HasMore}, err
}

// Activity returns an endpoint's figures since a time, of the last 31 days at most.
func (sc *Scope) Activity(ctx context.Context, endpointID string, since time.Time) (a Activity, err error) {
	e, err := sc.Endpoint(ctx, endpointID)
	if err != nil {
		return a, err
	}
	q := sc.read(ctx)
	if a.Hours, err = q.HourStats(e.ID, since); err != nil {
		return a, err
	}
	if a.Waiting, err = waitingFor(q, e); err != nil || !e.Controls.Ordered {
		return a, err
	}
	head, err := q.HeadOfLine(e.ID)
	if err == nil {
		a.Head = &head
	}
	return a, domain.UnlessMissing(err)
}

// Backlog is what one endpoint has pending.
type Backlog = store.Backlog

// Overview is the state of the whole deployment.
type Overview struct {
	metrics.Levels
	// Backlogs and Failing hold the worst endpoints, worst first.
	Backlogs   []Backlog
	Failing    []Watched
	Encryption rekey.Status
}

const overviewRows = 50

// Levels is the part of Overview that a scrape needs.
func (s *Service) Levels(ctx context.Context) (metrics.Levels, error) {
	if err := s.store.Ping(ctx); err != nil {
		return metrics.Levels{}, err
	}
	levels, _, err := levelsOf(s.store.Read(ctx))
	encryption, keysErr := s.keys.Status(ctx)
	levels.PreviousKeyNeeded = encryption.PreviousNeeded
	return levels, cmp.Or(err, keysErr)
}

// Encryption says how far a change of the encryption key has come.
func (s *Service) Encryption(ctx context.Context, c Caller) (rekey.Status, error) {
	if err := c.NeedAdmin(); err != nil {
		return rekey.Status{}, err
	}
	return s.keys.Status(ctx)
}

func levelsOf(q *store.Queries) (l metrics.Levels, backlogs []Backlog, err error) {
	if backlogs, err = q.Backlogs(); err != nil {
		return l, nil, err
	}
	for _, b := range backlogs {
		l.Backlog += b.Pending
		l.BacklogAge = max(l.BacklogAge, time.Since(b.Since))
	}
	n, err := q.CountEndpointsInTrouble()
	l.FailingEndpoints, l.HeldEndpoints, l.PausedEndpoints, l.DisabledEndpoints = n.Failing, n.Held, n.Paused, n.Disabled
	return l, backlogs, err
}

// Overview is for the operator.
func (s *Service) Overview(ctx context.Context, c Caller) (o Overview, err error) {
	if o.Encryption, err = s.Encryption(ctx, c); err != nil {
		return o, err
	}
	q := s.store.Read(ctx)
	if o.Levels, o.Backlogs, err = levelsOf(q); err != nil {
		return o, err
	}
	o.Backlogs = o.Backlogs[:min(len(o.Backlogs), overviewRows)]
	failing, err := q.FailingEndpoints(overviewRows)
	if err == nil {
		o.Failing, err = watch(q, failing)
	}
	return o, err
}
