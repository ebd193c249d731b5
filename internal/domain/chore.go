package domain

import (
	"time"
)

// ChoreKind names a piece of bulk work. The values are stored.
type ChoreKind string

// The kinds of bulk work.
const (
	ChoreFanOut           ChoreKind = "fan-out"
	ChoreFailPending      ChoreKind = "fail-pending"
	ChoreRedeliver        ChoreKind = "redeliver"
	ChoreRedeliverPending ChoreKind = "redeliver-pending"
	ChoreCatchUp          ChoreKind = "catch-up"
	ChoreReplay           ChoreKind = "replay"
	ChorePurgeEndpoint    ChoreKind = "purge-endpoint"
	ChorePurgeTenant      ChoreKind = "purge-tenant"
)

// Chore is bulk work that goes on in small transactions after its request was answered.
type Chore struct {
	ID         string
	Kind       ChoreKind
	TenantUID  string
	EndpointID string
	Period     Period
	// AfterID or AfterSequence is how far the work has come.
	AfterID       string
	AfterSequence int64
	// LastSequence is the last event that a replay or fan-out covers.
	LastSequence int64
	// Wanted has a bit for each event of a fan-out, counted back from the last, which is set if the endpoint gets it.
	Wanted    []byte
	CreatedAt time.Time
}

// Want adds an event, no later than the last, to a fan-out.
func (c *Chore) Want(sequence int64) {
	bit := c.LastSequence - sequence
	c.Wanted = append(c.Wanted, make([]byte, max(0, int(bit/8)+1-len(c.Wanted)))...)
	c.Wanted[bit/8] |= 1 << (bit % 8)
}

// Covers reports whether the chore has yet to come to an event.
func (c Chore) Covers(sequence int64) bool {
	if sequence <= c.AfterSequence || sequence > c.LastSequence {
		return false
	}
	bit := c.LastSequence - sequence
	return c.Kind != ChoreFanOut || int(bit/8) < len(c.Wanted) && c.Wanted[bit/8]&(1<<(bit%8)) != 0
}

// Replay is the progress of a replay. It has the ID of its chore.
type Replay struct {
	ID, EndpointID string
	// Queued counts the deliveries that it has made so far.
	Queued     int64
	FinishedAt time.Time
}
