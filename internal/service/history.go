package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/search"
	"github.com/hookline/hookline/internal/store"
)

// The lists of an endpoint's or an event's history can be read both ways, and narrowed by what no index holds. Like a search,
// each reads for a bounded time, so a page can be short, or empty, and still have more.

// siftBatch is how many rows one query reads.
const siftBatch = 250

// sifter fills a page from rows of type R.
type sifter[R, T any] struct {
	// read returns the rows that follow one, or the first rows if that is nil.
	read func(after *R, page domain.Page) ([]R, error)
	// take returns the item that a row makes, with its size, or NotFound for a row that is not wanted.
	take   func(R) (item T, size int, err error)
	cursor func(R) string
}

var errUnwanted = domain.Missing("match")

func (s sifter[R, T]) fill(page domain.Page) (list domain.List[T], err error) {
	var last *R
	began, total := time.Now(), 0
	for batch := page.Limit + 1; ; batch = siftBatch {
		rows, err := s.read(last, domain.Page{Limit: batch, Ascending: page.Ascending})
		if err != nil {
			return list, err
		}
		for i, row := range rows {
			item, size, err := s.take(row)
			if domain.UnlessMissing(err) != nil {
				return list, err
			}
			full := err == nil && (len(list.Items) == page.Limit || total > store.PageBytes)
			if full || last != nil && time.Since(began) > search.Patience {
				list.NextCursor, list.HasMore = s.cursor(*last), true
				return list, nil
			}
			if last = &rows[i]; err == nil {
				list.Items, total = append(list.Items, item), total+size
			}
		}
		if len(rows) < batch {
			return list, nil
		}
	}
}

// mayReadHistory refuses a caller that may not see deliveries together with their events.
func (sc *Scope) mayReadHistory() error { return cmp.Or(sc.MayInspect(), sc.Need(domain.ScopeRead)) }

// SentQuery narrows the list of an endpoint's deliveries.
type SentQuery struct {
	domain.EventMatch
	// Period is that of the deliveries, and of their events too.
	Period domain.Period
	// Progress is empty for any.
	Progress domain.Progress
}

// Sent is a delivery with its event.
type Sent struct {
	domain.Delivery
	Event domain.Event
}

// SentTo lists an endpoint's deliveries by their age.
func (sc *Scope) SentTo(ctx context.Context, e domain.Endpoint, sq SentQuery, page domain.Page) (domain.List[Sent], error) {
	after, before, err := page.Range()
	if err = cmp.Or(sc.mayReadHistory(), err); err != nil {
		return domain.List[Sent]{}, err
	}
	from, to := sq.Period.IDs()
	after, before = max(after, from), min(before, to)
	return sifter[domain.Delivery, Sent]{
		read: func(last *domain.Delivery, page domain.Page) (rows []domain.Delivery, err error) {
			if last != nil && page.Ascending {
				after = last.ID
			} else if last != nil {
				before = last.ID
			}
			err = sc.snapshot(ctx, func(q *store.Queries) (err error) {
				rows, err = q.DeliveriesAt(e.ID, sq.Progress.Statuses(), after, before, page)
				return err
			})
			return rows, err
		},
		take: func(d domain.Delivery) (Sent, int, error) {
			if !sq.HasType(d.EventType) || sq.Progress != "" && sq.Progress != d.Progress() || d.EventID < from {
				return Sent{}, 0, errUnwanted
			}
			event, err := sc.matchingEvent(ctx, d.EventID, sq.EventMatch)
			return Sent{d, event}, len(event.Data), err
		},
		cursor: func(d domain.Delivery) string { return d.ID },
	}.fill(page)
}

func (sc *Scope) matchingEvent(ctx context.Context, id string, m domain.EventMatch) (domain.Event, error) {
	event, err := sc.read(ctx).Event(sc.Tenant.UID, id)
	if err == nil && !m.Holds(event.Type, event.Attributes) {
		return event, errUnwanted
	}
	return event, err
}

// CountSent counts an endpoint's deliveries of a period.
func (sc *Scope) CountSent(ctx context.Context, e domain.Endpoint, period domain.Period) (counts map[domain.Progress]int64, err error) {
	if err := sc.MayInspect(); err != nil {
		return nil, err
	}
	err = sc.snapshot(ctx, func(q *store.Queries) error {
		untried, untriedErr := q.CountUntried(e.ID, period)
		pending, pendingErr := q.CountDeliveries(e.ID, domain.Pending, period)
		succeeded, succeededErr := q.CountDeliveries(e.ID, domain.Succeeded, period)
		failed, err := q.CountDeliveries(e.ID, domain.Failed, period)
		counts = map[domain.Progress]int64{domain.Untried: untried, domain.Retrying: pending - untried, domain.Delivered: succeeded, domain.GivenUp: failed}
		return cmp.Or(untriedErr, pendingErr, succeededErr, err)
	})
	return counts, err
}
