package store

import (
	"cmp"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// One step of a scan reads at most this many events and bytes, which takes some ten milliseconds.
const (
	firstStepRows = 128
	maxStepRows   = 4096
	maxStepBytes  = 8 << 20
)

// Place is where an event stands: by its sequence within a tenant, and by its ID across tenants.
type Place struct {
	Sequence int64
	ID       string
}

// Place returns the event's.
func (h EventHead) Place() Place { return Place{h.Sequence, h.ID} }

// EventScan goes through the events between two places, a step at a time. Content has no index, which would slow publishing.
type EventScan struct {
	// TenantUID is empty for all tenants. Type and Text, which is looked for in data and attributes, are empty for any.
	TenantUID, Type, Text string
	// Match is a further condition, for a scan with no Text.
	Match domain.EventMatch
	// After and Before close in on each other, from the newest end if Descending.
	After, Before Place
	Descending    bool
	Done          bool

	rows int
}

// Indexed reports whether an index finds just the events that match.
func (s *EventScan) Indexed() bool { return !s.readsContent() && (s.TenantUID != "" || s.Type == "") }

func (s *EventScan) readsContent() bool { return s.Text != "" || !s.Match.IsZero() }

// Pass moves the scan beyond a place.
func (s *EventScan) Pass(p Place) {
	if s.Descending {
		s.Before = p
	} else {
		s.After = p
	}
}

// Passed is the last place that the scan has looked at.
func (s *EventScan) Passed() Place {
	if s.Descending {
		return s.Before
	}
	return s.After
}

// between selects the events that are left, along an index and in the scan's order.
func (q *Queries) between(s *EventScan, after, before Place) (where, order string, args []any) {
	switch {
	case s.TenantUID == "":
		where, order, args = `WHERE id > ? AND id < ?`, `id`, []any{after.ID, before.ID}
	case s.Type == "":
		where, order, args = `WHERE tenant_uid = ? AND sequence > ? AND sequence < ?`, `sequence`, []any{s.TenantUID, after.Sequence, before.Sequence}
	default:
		// Between two bounds SQLite would take the index without the type, and read every event.
		where = q.indexedBy("events_by_type") + ` WHERE tenant_uid = ? AND type = ? AND sequence > ? AND sequence < ?`
		order, args = `sequence`, []any{s.TenantUID, s.Type, after.Sequence, before.Sequence}
	}
	if s.Descending {
		order += ` DESC`
	}
	return where, ` ORDER BY ` + order, args
}

// stretch is the events of one step.
type stretch struct {
	rows, bytes    int
	oldest, newest Place
}

func (q *Queries) nextStretch(s *EventScan) (next stretch, err error) {
	where, order, args := q.between(s, s.After, s.Before)
	for s.rows = min(max(2*s.rows, firstStepRows), maxStepRows); ; s.rows = max(1, s.rows/4) {
		next, err = one(q, "stretch", func(n *stretch) []any {
			return []any{&n.rows, &n.bytes, &n.oldest.Sequence, &n.oldest.ID, &n.newest.Sequence, &n.newest.ID}
		}, `SELECT count(*), coalesce(sum(size), 0), coalesce(min(sequence), 0), coalesce(min(id), ''), coalesce(max(sequence), 0), coalesce(max(id), '')
			FROM (SELECT id, sequence, `+eventSize+` AS size FROM events `+where+order+` LIMIT ?) AS stretch`, append(args, s.rows)...)
		if err != nil || next.bytes <= maxStepBytes || s.rows == 1 || !s.readsContent() {
			return next, err
		}
	}
}

// Step returns the matches among the next events, and moves the scan on. It needs a Snapshot.
func (q *Queries) Step(s *EventScan) (matches []EventHead, err error) {
	next, err := q.nextStretch(s)
	if s.Done = err == nil && next.rows < s.rows; next.rows == 0 {
		return nil, err
	}
	// The bounds are exclusive, so the far one lies just beyond the stretch.
	after, before, reached := s.After, Place{next.newest.Sequence + 1, next.newest.ID + "~"}, next.newest
	if s.Descending {
		after, before, reached = Place{next.oldest.Sequence - 1, justBefore(next.oldest.ID)}, s.Before, next.oldest
	}
	where, order, args := q.between(s, after, before)
	if s.Pass(reached); s.TenantUID == "" {
		where, args = where+` AND sequence > 0 AND ? IN ('', type)`, append(args, s.Type)
	}
	switch {
	case s.Text != "":
		return q.holding([]byte(s.Text), where, order, args)
	case !s.Match.IsZero():
		return q.matching(s.Match, where+order, args)
	}
	return all(q, eventHeadFields, selectEventHeads+where+order, args...)
}

// content is an event as a scan reads it.
type content struct {
	EventHead
	data, attributes []byte
}

func (q *Queries) matching(m domain.EventMatch, clauses string, args []any) (matches []EventHead, err error) {
	err = fetch(q, func(c *content) []any { return append(eventHeadFields(&c.EventHead), &c.attributes) }, func(c content) {
		if m.Holds(c.Type, c.attributes) {
			matches = append(matches, c.EventHead)
		}
	}, `SELECT `+eventHeadColumns+`, attributes FROM events `+clauses, args...)
	return matches, cmp.Or(err, q.flush())
}

// justBefore returns a text that sorts before an ID, and after every earlier one.
func justBefore(id string) string {
	last := len(id) - 1
	return id[:last] + string(id[last]-1) + "~"
}

// holding has the database drop the events that plainly lack the text. One with a backslash may hold it in an escaped form.
func (q *Queries) holding(text []byte, where, order string, args []any) (matches []EventHead, err error) {
	holds := `instr(data, ?) > 0 OR instr(attributes, ?) > 0`
	if q.postgres {
		holds = `position(? IN data) > 0 OR position(? IN attributes) > 0`
	}
	backslash := []byte(`\`)
	err = fetch(q, func(c *content) []any { return append(eventHeadFields(&c.EventHead), &c.data, &c.attributes) }, func(c content) {
		if !c.Erased && (payload.Contains(c.data, text) || payload.Contains(c.attributes, text)) {
			matches = append(matches, c.EventHead)
		}
	}, `SELECT `+eventHeadColumns+`, data, attributes FROM events `+where+` AND (`+holds+` OR `+holds+`)`+order, append(args, text, text, backslash, backslash)...)
	return matches, cmp.Or(err, q.flush())
}

// StepByKey is the whole of a scan for the events that were published under an idempotency key, which an index finds.
func (q *Queries) StepByKey(s *EventScan, key string) (matches []EventHead, err error) {
	tenants, args := `tenant_uid = ?`, []any{s.TenantUID, key, s.TenantUID, erasedKey(key)}
	if s.TenantUID == "" {
		tenants, args = `tenant_uid IN (SELECT uid FROM tenants)`, []any{key, erasedKey(key)}
	}
	found, err := all(q, eventHeadFields, selectEventHeads+`WHERE `+tenants+` AND idempotency_key = ? AND idempotency_key <> '' UNION ALL `+
		selectEventHeads+`WHERE `+tenants+` AND erased_key = ?`, args...)
	for _, h := range found {
		within := h.Sequence > s.After.Sequence && h.Sequence < s.Before.Sequence
		if s.TenantUID == "" {
			within = h.ID > s.After.ID && h.ID < s.Before.ID
		}
		if !within || s.Type != "" && h.Type != s.Type || err != nil {
			continue
		}
		kept := []EventHead{h}
		if s.Text != "" {
			kept, err = q.holding([]byte(s.Text), `WHERE id = ?`, "", []any{h.ID})
		}
		matches = append(matches, kept...)
	}
	if slices.SortFunc(matches, func(a, b EventHead) int { return cmp.Compare(a.ID, b.ID) }); s.Descending {
		slices.Reverse(matches)
	}
	if s.Done = true; len(matches) > 0 {
		s.Pass(matches[len(matches)-1].Place())
	}
	return matches, err
}
