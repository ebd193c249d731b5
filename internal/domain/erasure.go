package domain

import "time"

// Erasure is the job of erasing, or only counting, a tenant's events that match some conditions.
type Erasure struct {
	ID, TenantUID string
	DryRun        bool
	Type          string
	// Sealed is the encrypted text to look for, which is as private as what it finds. It is dropped at the end.
	Sealed []byte
	// The events with sequences between After and Before are yet to be looked at. The newest go first, since they may be about to be sent.
	After, Before int64
	Matched       int64
	FinishedAt    time.Time
}

// Done reports whether every event has been looked at.
func (e Erasure) Done() bool { return !e.FinishedAt.IsZero() }
