package service

import (
	"cmp"
	"context"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Event finds an event by its ID, or by the spelling that its receiver saw.
func (sc *Scope) Event(ctx context.Context, id string) (domain.Event, error) {
	if err := sc.Need(domain.ScopeRead); err != nil {
		return domain.Event{}, err
	}
	return sc.findEvent(sc.read(ctx), id)
}

func (sc *Scope) findEvent(q *store.Queries, spelling string) (domain.Event, error) {
	if id, ok := sc.Profile.ReadEventID(spelling); ok {
		return q.Event(sc.Tenant.UID, id)
	}
	if sequence, err := strconv.ParseInt(spelling, 10, 64); err == nil && sequence > 0 {
		return q.EventBySequence(sc.Tenant.UID, sequence)
	}
	return domain.Event{}, domain.Missing("event")
}

func checkTypeFilter(field, eventType string) error {
	if eventType != "" && !domain.ValidEventType(eventType) {
		return domain.Invalid(field, "%s must be one exact event type, of %s", field, domain.EventTypeRule)
	}
	return nil
}

// Events lists the tenant's events, of one type or all, oldest first.
func (sc *Scope) Events(ctx context.Context, eventType string, page domain.Page) (domain.List[domain.Event], error) {
	if err := cmp.Or(sc.Need(domain.ScopeRead), checkTypeFilter("type", eventType)); err != nil {
		return domain.List[domain.Event]{}, err
	}
	if eventType == "" {
		return sc.feed(ctx, nil, page)
	}
	return sc.feed(ctx, []string{eventType}, page)
}

// ReadableEvents lists the events whose type has a scope that the key carries, oldest first.
func (sc *Scope) ReadableEvents(ctx context.Context, page domain.Page) (domain.List[domain.Event], error) {
	var types []string
	for _, t := range sc.Profile.Catalog.Entries {
		if sc.Need(cmp.Or(t.Scope, domain.ScopeRead)) == nil {
			types = append(types, t.Type)
		}
	}
	if types != nil {
		return sc.feed(ctx, types, page)
	}
	if scopes := sc.Catalog.ScopesFor("*"); len(scopes) > 0 {
		return domain.List[domain.Event]{}, domain.Errorf(domain.Forbidden, "this key may read no event type; it needs one of the scopes %s", strings.Join(scopes, ", "))
	}
	return sc.Events(ctx, "", page)
}

func (sc *Scope) feed(ctx context.Context, types []string, page domain.Page) (feed domain.List[domain.Event], err error) {
	err = sc.svc.store.Snapshot(ctx, func(q *store.Queries) error {
		feed, err = q.Feed(sc.Tenant.UID, types, page)
		return err
	})
	return feed, err
}
