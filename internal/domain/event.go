package domain

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

// Limits on publishing.
const (
	MaxEventBytes  = 1 << 20
	MaxEventDepth  = 64
	MaxBatchEvents = 1000
	MaxBatchBytes  = 16 << 20
	maxTypeLength  = 255
)

// Event is something that happened to a tenant.
type Event struct {
	ID        string
	TenantUID string
	// Sequence counts the tenant's events from 1 in commit order. A test event has 0.
	Sequence       int64
	Type           string
	Data           []byte
	Attributes     []byte
	IdempotencyKey string
	OccurredAt     time.Time
	CreatedAt      time.Time
	Envelope       Envelope
	// ExternalHash stands for the publisher's own ID, where that must be unique in the tenant. It outlasts an erasure.
	ExternalHash string
	// Traceparent names the span of the request that published it, where traces are on.
	Traceparent string
	// EraseAt is when the publisher wants the content erased, or zero.
	EraseAt time.Time
	// ErasedAt is set once the content is gone. Data is then null, and the attributes, envelope and idempotency key are empty.
	ErasedAt time.Time
}

// IsErased reports whether the event's content is gone.
func (e Event) IsErased() bool { return !e.ErasedAt.IsZero() }

// Envelope is the request body around an event's data. It is fixed at publishing,
// so that editing a profile file cannot change the bytes of a retry.
type Envelope struct {
	Profile    string
	Head, Tail []byte
	// Data is set only where the profile, or the publisher, wants another spelling than the stored one.
	Data []byte
}

// Body returns the bytes that receivers get.
func (e Event) Body() []byte {
	data := e.Envelope.Data
	if len(data) == 0 {
		data = e.Data
	}
	return slices.Concat(e.Envelope.Head, data, e.Envelope.Tail)
}

// EventTypeRule says in words what ValidEventType checks.
const EventTypeRule = "up to 255 letters, digits and the signs . : / _ -"

var (
	eventType = regexp.MustCompile(`^[A-Za-z0-9_.:/-]+$`)
	wildcard  = regexp.MustCompile(`[.:/]\*$`)
)

// ValidEventType reports whether t can name an event.
func ValidEventType(t string) bool {
	return len(t) <= maxTypeLength && eventType.MatchString(t)
}

// ValidPattern reports whether p is a type, "*", or a prefix such as "task.*" or "carts/*".
func ValidPattern(p string) bool {
	return p == "*" || ValidEventType(wildcard.ReplaceAllString(p, ""))
}

// Matches reports whether any of the patterns covers the type.
func Matches(patterns []string, eventType string) bool {
	return slices.ContainsFunc(patterns, func(p string) bool {
		prefix, wild := strings.CutSuffix(p, "*")
		return p == eventType || wild && strings.HasPrefix(eventType, prefix)
	})
}
