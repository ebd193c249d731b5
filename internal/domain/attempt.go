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
	// RetryAfter is the receiver's hint. It is not stored.
	RetryAfter time.Duration
}
