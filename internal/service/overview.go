package service

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
)

// Activity is how an endpoint has fared and what it has waiting.
type Activity struct {
	// Hours holds the hours that had attempts, oldest first.
	Hours   []domain.HourStats
	Pending int64
	// Head is the delivery that an ordered endpoint's others wait for.
	Head *domain.Delivery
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
	if a.Pending, err = q.CountDeliveries(e.ID, domain.Pending, domain.Period{}); err != nil || !e.Controls.Ordered {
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
	Backlogs []Backlog
	Failing  []domain.Endpoint
}

const overviewRows = 50

// Overview is for the operator.
func (s *Service) Overview(ctx context.Context, c Caller) (o Overview, err error) {
	if err := c.NeedAdmin(); err != nil {
		return o, err
	}
	q := s.store.Read(ctx)
	if o.Backlogs, err = q.Backlogs(); err != nil {
		return o, err
	}
	for _, b := range o.Backlogs {
		o.Backlog += b.Pending
		o.BacklogAge = max(o.BacklogAge, time.Since(b.Since))
	}
	o.Backlogs = o.Backlogs[:min(len(o.Backlogs), overviewRows)]
	if o.DisabledEndpoints, err = q.CountDisabled(); err != nil {
		return o, err
	}
	o.Failing, err = q.FailingEndpoints(overviewRows)
	return o, err
}
