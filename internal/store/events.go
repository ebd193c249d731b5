package store

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	eventColumns     = `id, tenant_uid, sequence, type, idempotency_key, occurred_at, created_at, body_profile, body_head, body_tail, attributes, data, body_data, erased_at, external_hash, erase_at, traceparent`
	selectEvents     = `SELECT ` + eventColumns + ` FROM events `
	selectEventByKey = selectEvents + `WHERE tenant_uid = ? AND idempotency_key = ? AND idempotency_key <> '' UNION ALL ` +
		selectEvents + `WHERE tenant_uid = ? AND erased_key = ?`
	selectEventByExternalHash = selectEvents + `WHERE tenant_uid = ? AND external_hash = ?`
	// PageBytes cuts a page of large events short, so that a list's memory is bounded.
	PageBytes = 8 << 20
)

var insertEvent = insertInto("events", eventColumns)

func eventFields(e *domain.Event) []any {
	return []any{
		&e.ID, &e.TenantUID, &e.Sequence, &e.Type, &e.IdempotencyKey, millis{&e.OccurredAt}, millis{&e.CreatedAt},
		&e.Envelope.Profile, &e.Envelope.Head, &e.Envelope.Tail, &e.Attributes, &e.Data, &e.Envelope.Data, millis{&e.ErasedAt},
		nullable{&e.ExternalHash}, millis{&e.EraseAt}, nullable{&e.Traceparent},
	}
}

// Event finds one of a tenant's events, test events included.
func (q *Queries) Event(tenantUID, id string) (domain.Event, error) {
	e, err := q.AnyEvent(id)
	if err == nil && e.TenantUID != tenantUID {
		return domain.Event{}, domain.Missing("event")
	}
	return e, err
}

// AnyEvent finds an event of any tenant, which may have been deleted.
func (q *Queries) AnyEvent(id string) (domain.Event, error) {
	return one(q, "event", eventFields, selectEvents+`WHERE id = ?`, id)
}

// EventBySequence finds an event by its number.
func (q *Queries) EventBySequence(tenantUID string, sequence int64) (domain.Event, error) {
	return one(q, "event", eventFields, selectEvents+`WHERE tenant_uid = ? AND sequence = ?`, tenantUID, sequence)
}

// EventByExternalHash finds an event by the hash of its publisher's own ID.
func (q *Queries) EventByExternalHash(tenantUID, hash string) (domain.Event, error) {
	return one(q, "event", eventFields, selectEventByExternalHash, tenantUID, hash)
}

// FetchEvent reads an event into e by the time that the transaction commits. On PostgreSQL it takes no round trip of its own.
func (tx *Tx) FetchEvent(id string, e *domain.Event) error {
	return fetch(&tx.Queries, eventFields, func(found domain.Event) { *e = found }, selectEvents+`WHERE id = ?`, id)
}

// Earlier holds events by the two names that no later event may share.
type Earlier struct{ ByKey, ByExternalHash map[string]domain.Event }

// NewEarlier returns one that holds none.
func NewEarlier() Earlier { return Earlier{map[string]domain.Event{}, map[string]domain.Event{}} }

// Add notes an event under those of the names that it has.
func (known Earlier) Add(e domain.Event) {
	if e.IdempotencyKey != "" {
		known.ByKey[e.IdempotencyKey] = e
	}
	if e.ExternalHash != "" {
		known.ByExternalHash[e.ExternalHash] = e
	}
}

// LockFeed is LockTenant for publishing. The same round trip finds the events that share a name with a draft.
func (tx *Tx) LockFeed(tenantUID string, drafts []*domain.Event) (t domain.Tenant, known Earlier, err error) {
	var locked []domain.Tenant
	known = NewEarlier()
	err = fetch(&tx.Queries, tenantFields, into(&locked), selectTenants+`WHERE uid = ?`+tx.locking(), tenantUID)
	for _, draft := range drafts {
		if key := draft.IdempotencyKey; key != "" {
			err = cmp.Or(err, fetch(&tx.Queries, eventFields, func(e domain.Event) { known.ByKey[key] = e }, selectEventByKey, tenantUID, key, tenantUID, erasedKey(key)))
		}
		if hash := draft.ExternalHash; hash != "" {
			err = cmp.Or(err, fetch(&tx.Queries, eventFields, known.Add, selectEventByExternalHash, tenantUID, hash))
		}
	}
	err = cmp.Or(err, tx.flush())
	t, err = first(locked, "tenant", err)
	return t, known, err
}

// AddEvent stores an event. Its tenant must be locked, which makes the order of sequences the order of commits.
func (tx *Tx) AddEvent(e domain.Event) error {
	return tx.exec(insertEvent, eventFields(&e)...)
}

// EventHead is an event without its content.
type EventHead struct {
	ID       string
	Sequence int64
	Type     string
	// Size is that of its data and attributes, in bytes.
	Size   int
	Erased bool
}

const (
	eventSize        = `length(data) + coalesce(length(attributes), 0)`
	eventHeadColumns = `id, sequence, type, ` + eventSize + `, CASE WHEN erased_at IS NULL THEN 0 ELSE 1 END`
	selectEventHeads = `SELECT ` + eventHeadColumns + ` FROM events `
)

func eventHeadFields(h *EventHead) []any {
	return []any{&h.ID, &h.Sequence, &h.Type, &h.Size, flag{&h.Erased}}
}

// Feed lists a tenant's events of the given types (nil for all), oldest first. Its cursor is
// never empty. It needs a Snapshot: a commit between its queries could be skipped.
func (q *Queries) Feed(tenantUID string, types []string, page domain.Page) (feed domain.List[domain.Event], err error) {
	after, err := page.After()
	if err != nil {
		return feed, err
	}
	var heads []EventHead
	if types == nil {
		heads, err = all(q, eventHeadFields, selectEventHeads+`WHERE tenant_uid = ? AND sequence > ? ORDER BY sequence LIMIT ?`, tenantUID, after, page.Limit+1)
	}
	for i := 0; i < len(types) && err == nil; i++ {
		var more []EventHead
		more, err = all(q, eventHeadFields, selectEventHeads+`WHERE tenant_uid = ? AND type = ? AND sequence > ? ORDER BY sequence LIMIT ?`,
			tenantUID, types[i], after, page.Limit+1)
		heads = append(heads, more...)
	}
	if err != nil {
		return feed, err
	}
	slices.SortFunc(heads, func(a, b EventHead) int { return int(a.Sequence - b.Sequence) })
	size := 0
	for _, head := range heads {
		if feed.HasMore = len(feed.Items) == page.Limit || size > PageBytes; feed.HasMore {
			break
		}
		e, err := q.Event(tenantUID, head.ID)
		if err != nil {
			return feed, err
		}
		feed.Items, after, size = append(feed.Items, e), e.Sequence, size+head.Size
	}
	feed.NextCursor = strconv.FormatInt(after, 10)
	return feed, nil
}

// SequenceAt returns the number just before a tenant's first retained event made at or after
// the time. Creation times rise with sequences, so it bisects and needs no index on time.
func (q *Queries) SequenceAt(t domain.Tenant, at time.Time) (int64, error) {
	low, high := int64(0), t.Sequence
	for low < high {
		middle := (low + high + 1) / 2
		created, err := all(q, single[int64], `SELECT created_at FROM events WHERE tenant_uid = ? AND sequence >= ? ORDER BY sequence LIMIT 1`, t.UID, middle)
		if err != nil {
			return 0, err
		}
		if len(created) > 0 && time.UnixMilli(created[0]).Before(at) {
			low = middle
		} else {
			high = middle - 1
		}
	}
	return low, nil
}

// Sequences returns the range, without after and with last, of a tenant's events that were made in the period.
func (q *Queries) Sequences(t domain.Tenant, period domain.Period) (after, last int64, err error) {
	if last = t.Sequence; !period.Since.IsZero() {
		after, err = q.SequenceAt(t, period.Since)
	}
	if err == nil && !period.Until.IsZero() {
		last, err = q.SequenceAt(t, period.Until)
	}
	return after, max(after, last), err
}

const selectUnsent = selectEventHeads + `WHERE tenant_uid = ? AND sequence > ? AND sequence <= ?
	AND NOT EXISTS (SELECT 1 FROM deliveries WHERE event_id = events.id AND endpoint_id = ?) ORDER BY sequence`

// Unsent lists the events between two sequences of which an endpoint has no delivery.
func (q *Queries) Unsent(e domain.Endpoint, after, last int64) ([]EventHead, error) {
	return all(q, eventHeadFields, selectUnsent, e.TenantUID, after, last, e.ID)
}

// UnsentToEach is Unsent for several endpoints, in one round trip.
func (q *Queries) UnsentToEach(tenantUID string, recipients []domain.Recipient, after, last int64) ([][]EventHead, error) {
	unsent := make([][]EventHead, len(recipients))
	for i, recipient := range recipients {
		if err := fetch(q, eventHeadFields, into(&unsent[i]), selectUnsent, tenantUID, after, last, recipient.EndpointID); err != nil {
			return nil, err
		}
	}
	return unsent, q.flush()
}

// EventsBetween lists a tenant's events after one sequence and up to another.
func (q *Queries) EventsBetween(tenantUID string, after, last int64) ([]EventHead, error) {
	return all(q, eventHeadFields, selectEventHeads+`WHERE tenant_uid = ? AND sequence > ? AND sequence <= ? ORDER BY sequence`,
		tenantUID, after, last)
}

// EventSize returns the bytes of an event's content, without reading it.
func (q *Queries) EventSize(id string) (int, error) {
	return one(q, "event", single[int], `SELECT `+eventSize+` FROM events WHERE id = ?`, id)
}
