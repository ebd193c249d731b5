package store

import (
	"cmp"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// DeliveryFilter narrows the delivery log. Empty fields match everything.
type DeliveryFilter struct {
	EndpointID string
	EventID    string
	EventType  string
	Status     domain.DeliveryStatus
	Period     domain.Period
}

// stream is the deliveries of one endpoint with one status: a range of an index, in ID order.
type stream struct {
	endpointID, status, newest string
}

// Deliveries lists an owner's deliveries, newest first. It needs a Snapshot, or a delivery
// that changes its status between the queries would be missed or listed twice.
//
// It merges streams rather than filter one index of all the tenant's deliveries, so
// its cost depends on the page and the number of endpoints, never on how rare a match is.
func (q *Queries) Deliveries(o Owner, f DeliveryFilter, page domain.Page) (list domain.List[domain.Delivery], err error) {
	before, err := page.Before()
	if err != nil {
		return list, err
	}
	from, to := f.Period.IDs()
	find := q.newestIDs
	if f.EventID != "" {
		find = q.eventDeliveryIDs
	}
	ids, err := find(o, f, from, min(to, before), page.Limit+1)
	if err != nil {
		return list, err
	}
	deliveries := make([]domain.Delivery, len(ids))
	for i, id := range ids {
		if deliveries[i], err = q.Delivery(id); err != nil {
			return list, err
		}
	}
	return domain.Paginate(deliveries, page.Limit, func(d domain.Delivery) string { return d.ID }), nil
}

func (q *Queries) eventDeliveryIDs(o Owner, f DeliveryFilter, from, to string, limit int) ([]string, error) {
	// The concatenations keep the planners to the index on event_id.
	return q.texts(`SELECT id FROM deliveries WHERE event_id = ? AND id || '' > ? AND id || '' < ?
		AND ? IN ('', endpoint_id) AND ? IN ('', event_type) AND ? IN ('', status)
		AND EXISTS (SELECT 1 FROM endpoints WHERE endpoints.id = endpoint_id || '' AND `+o.where()+`)
		ORDER BY id || '' DESC LIMIT ?`, f.EventID, from, to, f.EndpointID, f.EventType, string(f.Status), o.TenantUID, limit)
}

func (q *Queries) newestIDs(o Owner, f DeliveryFilter, from, to string, limit int) ([]string, error) {
	within, withinArgs := `deliveries.id > ? AND deliveries.id < ?`, []any{from, to}
	if f.EventType != "" {
		within, withinArgs = within+` AND event_type = ?`, append(withinArgs, f.EventType)
	}
	streams, err := all(q, func(s *stream) []any { return []any{&s.endpointID, &s.status, &s.newest} }, `
		SELECT endpoints.id, statuses.name, coalesce((
			SELECT deliveries.id FROM deliveries WHERE endpoint_id = endpoints.id AND deliveries.status = statuses.name AND `+within+`
			ORDER BY deliveries.id DESC LIMIT 1), '') AS newest
		FROM endpoints, (SELECT 'PENDING' AS name UNION ALL SELECT 'SUCCEEDED' UNION ALL SELECT 'FAILED') AS statuses
		WHERE `+o.where()+` AND ? IN ('', endpoints.id) AND ? IN ('', statuses.name)
		ORDER BY newest DESC LIMIT ?`, slices.Concat(withinArgs, []any{o.TenantUID, f.EndpointID, string(f.Status), limit})...)
	if err != nil {
		return nil, err
	}
	var ids []string
	for _, s := range streams {
		if len(ids) == limit {
			withinArgs[0] = ids[limit-1]
		}
		if s.newest == "" || len(ids) == limit && s.newest < ids[limit-1] {
			break
		}
		more, err := q.texts(`SELECT id FROM deliveries WHERE endpoint_id = ? AND status = ? AND `+within+` ORDER BY id DESC LIMIT ?`,
			slices.Concat([]any{s.endpointID, s.status}, withinArgs, []any{limit})...)
		if err != nil {
			return nil, err
		}
		ids = append(ids, more...)
		slices.SortFunc(ids, func(a, b string) int { return cmp.Compare(b, a) })
		ids = ids[:min(limit, len(ids))]
	}
	return ids, nil
}

// Tally counts an event's deliveries to an owner's endpoints, by their status.
func (q *Queries) Tally(o Owner, eventID string) (t domain.Tally, err error) {
	return one(q, "count", func(t *domain.Tally) []any { return []any{&t.Pending, &t.Succeeded, &t.Failed} }, `SELECT
		count(*) FILTER (WHERE status = 'PENDING'), count(*) FILTER (WHERE status = 'SUCCEEDED'), count(*) FILTER (WHERE status = 'FAILED')
		FROM deliveries WHERE event_id = ? AND EXISTS (SELECT 1 FROM endpoints WHERE endpoints.id = endpoint_id || '' AND `+o.where()+`)`, eventID, o.TenantUID)
}
