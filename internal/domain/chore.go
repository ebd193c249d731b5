package domain

import (
	"time"
)

// ChoreKind names a piece of bulk work. The values are stored.
type ChoreKind string

// The kinds of bulk work.
const (
	ChoreFailPending   ChoreKind = "fail-pending"
	ChoreRedeliver     ChoreKind = "redeliver"
	ChoreReplay        ChoreKind = "replay"
	ChorePurgeEndpoint ChoreKind = "purge-endpoint"
	ChorePurgeTenant   ChoreKind = "purge-tenant"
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
	// LastSequence is the last event that a replay covers.
	LastSequence int64
	CreatedAt    time.Time
}
