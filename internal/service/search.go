package service

import (
	"cmp"
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/store"
)

const maxSearchText = 1024

// EventQuery narrows a list of events. Its fields are text as the caller wrote it, empty for any.
type EventQuery struct {
	Type, Text, IdempotencyKey string
	Since, Until               string
	// Order is asc, which is the default, or desc.
	Order string
	// Tallied asks for each event's deliveries to be counted.
	Tallied bool
}

func (eq EventQuery) parse() (scan store.EventScan, period domain.Period, err error) {
	scan = store.EventScan{Type: eq.Type, Text: eq.Text, Descending: strings.EqualFold(eq.Order, "desc")}
	if eq.Order != "" && !scan.Descending && !strings.EqualFold(eq.Order, "asc") {
		return scan, period, domain.Invalid("order", "order must be asc or desc")
	}
	period, err = domain.ParsePeriod(eq.Since, eq.Until)
	return scan, period, cmp.Or(err, checkTypeFilter("type", eq.Type), domain.CheckText("q", eq.Text, maxSearchText),
		domain.CheckText("idempotencyKey", eq.IdempotencyKey, maxIdempotencyKey))
}

// FoundEvent is an event with its tenant's ID and, if that was asked for, the count of its deliveries.
type FoundEvent struct {
	domain.Event
	TenantID string
	Tally    domain.Tally
}

// Found is a page of events. A search for text can fill less than a page, or none of it, and still have more.
type Found struct {
	domain.List[FoundEvent]
	// Reached is the time of the last event that was looked at, if the search stopped short for lack of time.
	Reached time.Time
}

// Events lists the tenant's events. In ascending order the cursor can be polled for later ones.
func (sc *Scope) Events(ctx context.Context, eq EventQuery, page domain.Page) (found Found, err error) {
	scan, period, err := eq.parse()
	if err = cmp.Or(sc.Need(domain.ScopeRead), err); err != nil {
		return found, err
	}
	return sc.scanEvents(ctx, scan, period, eq, page)
}

// EventsMatching is Events for conditions on types and labels, in the direction of the page.
func (sc *Scope) EventsMatching(ctx context.Context, m domain.EventMatch, period domain.Period, page domain.Page) (domain.List[FoundEvent], error) {
	if err := sc.Need(domain.ScopeRead); err != nil {
		return domain.List[FoundEvent]{}, err
	}
	scan := store.EventScan{Match: m, Descending: !page.Ascending}
	// An index finds the events of one type.
	if len(m.Types) == 1 && domain.ValidEventType(m.Types[0]) {
		scan.Type, scan.Match.Types = m.Types[0], nil
	}
	found, err := sc.scanEvents(ctx, scan, period, EventQuery{}, page)
	return found.List, err
}

func (sc *Scope) scanEvents(ctx context.Context, scan store.EventScan, period domain.Period, eq EventQuery, page domain.Page) (found Found, err error) {
	cursor, err := page.After()
	if err != nil {
		return found, err
	}
	after, last, err := sc.read(ctx).Sequences(sc.Tenant, period)
	if err != nil {
		return found, err
	}
	scan.TenantUID, scan.After.Sequence, scan.Before.Sequence = sc.Tenant.UID, after, last+1
	if !scan.Descending {
		scan.After.Sequence = max(after, cursor)
	} else if page.Cursor != "" {
		scan.Before.Sequence = min(last+1, cursor)
	}
	found, err = sc.svc.find(ctx, sc.Caller, &scan, eq, page.Limit, map[string]string{sc.Tenant.UID: sc.Tenant.ID})
	if found.HasMore || !scan.Descending {
		found.NextCursor = strconv.FormatInt(scan.Passed().Sequence, 10)
	}
	return found, err
}

// Events lists the events of all tenants, by the time of their publishing.
func (s *Service) Events(ctx context.Context, c Caller, eq EventQuery, page domain.Page) (found Found, err error) {
	scan, period, err := eq.parse()
	cursor, cursorErr := page.Before()
	if err = cmp.Or(c.NeedService(domain.ScopeRead), err, cursorErr); err != nil {
		return found, err
	}
	scan.After.ID, scan.Before.ID = period.IDs()
	if scan.Descending {
		scan.Before.ID = min(scan.Before.ID, cursor)
	} else if page.Cursor != "" {
		scan.After.ID = max(scan.After.ID, cursor)
	}
	if found, err = s.find(ctx, c, &scan, eq, page.Limit, map[string]string{}); found.HasMore {
		found.NextCursor = scan.Passed().ID
	}
	return found, err
}

// find fills a page, and leaves the scan where the next one begins. tenantIDs caches them by UID.
func (s *Service) find(ctx context.Context, c Caller, scan *store.EventScan, eq EventQuery, limit int, tenantIDs map[string]string) (found Found, err error) {
	q := s.store.Read(fair.For(ctx, scan.TenantUID))
	var heads []store.EventHead
	if eq.IdempotencyKey != "" {
		heads, err = q.StepByKey(scan, eq.IdempotencyKey)
	} else {
		heads, err = s.searcher.Find(ctx, scan, limit)
	}
	if found.HasMore = !scan.Done; found.HasMore && len(heads) <= limit {
		found.Reached = domain.TimeOfID(scan.Passed().ID)
	}
	for i, size := 0, 0; i < len(heads) && err == nil; i++ {
		if i == limit || size > store.PageBytes {
			scan.Pass(heads[i-1].Place())
			found.HasMore, found.Reached = true, time.Time{}
			break
		}
		var e FoundEvent
		// Retention, or the deletion of its tenant, may have taken it since.
		if e, err = readFound(q, heads[i].ID, tenantIDs); err == nil && eq.Tallied {
			e.Tally, err = q.Tally(store.Owner{TenantUID: e.TenantUID, HideManaged: c.HideManaged}, e.ID)
		}
		if err == nil {
			found.Items, size = append(found.Items, e), size+heads[i].Size
		}
		err = domain.UnlessMissing(err)
	}
	return found, err
}

func readFound(q *store.Queries, id string, tenantIDs map[string]string) (e FoundEvent, err error) {
	if e.Event, err = q.AnyEvent(id); err == nil && tenantIDs[e.TenantUID] == "" {
		var t domain.Tenant
		t, err = q.TenantByUID(e.TenantUID)
		tenantIDs[e.TenantUID] = t.ID
	}
	e.TenantID = tenantIDs[e.TenantUID]
	return e, err
}
