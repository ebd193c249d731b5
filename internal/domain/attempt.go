package domain

import (
	"time"
)

// ErrorKind says how an attempt failed. It is empty for a success.
type ErrorKind string

// The ways in which an attempt fails.
const (
	KindStatus  ErrorKind = "STATUS"
	KindTimeout ErrorKind = "TIMEOUT"
	KindDNS     ErrorKind = "DNS"
	KindConnect ErrorKind = "CONNECT"
	KindTLS     ErrorKind = "TLS"
	KindBlocked ErrorKind = "BLOCKED_ADDRESS"
)

// MaxResponseBytes is how much of a reply the log keeps.
const MaxResponseBytes = 4 << 10

// AttemptRef names an attempt.
type AttemptRef struct {
	DeliveryID string
	Number     int
}

// Ref returns the attempt's.
func (a Attempt) Ref() AttemptRef { return AttemptRef{a.DeliveryID, a.Number} }

// Attempt is one request to a receiver and what came of it.
type Attempt struct {
	DeliveryID     string
	Number         int
	StartedAt      time.Time
	Duration       time.Duration
	URL            string
	RequestHeaders map[string]string
	StatusCode     int
	ErrorKind      ErrorKind
	Error          string
	ResponseBody   string
	// TransformedAt names the transformed body that it sent, and is zero for the profile's.
	TransformedAt time.Time
	// Requested says that a redelivery asked for it, and not the schedule.
	Requested bool
	// ListedAt is the ID of its endpoint, where the tenant's profile has routes that list an endpoint's attempts, and otherwise empty.
	ListedAt string
	// RetryAfter is the receiver's hint. It is not stored.
	RetryAfter time.Duration
}
