package rig

import (
	"encoding/json"
	"time"
)

// These are the API's objects as an outside program would declare them. They share no code with the server's.

// List is a page.
type List[T any] struct {
	Items      []T
	NextCursor string
	HasMore    bool
}

// Problem is the error envelope.
type Problem struct {
	Error, Code, RequestID string
	Details                struct {
		Field, Path         string
		Limit, Line, Column int
		SupportedEventTypes []string
	}
}

// Event is a published event.
type Event struct {
	ID, Type              string
	Sequence              int64
	Data, Attributes      json.RawMessage
	OccurredAt, CreatedAt time.Time
}

// Endpoint is a registered endpoint. Secret is set at creation.
type Endpoint struct {
	ID, URL, Description, Status, Secret string
	EventTypes                           []string
	Headers                              map[string]string
	ConsecutiveFailures, FailureCount    int
	DisabledReason, ManagedBy            string
	LastTriggeredAt                      time.Time
	DisabledAt, DisabledUntil            time.Time
	FailingSince, HeldUntil              time.Time
	Paused                               bool
	Signing, PublicKey                   string
	TLS                                  struct {
		Legacy                  bool
		ClientCert, Subject, CA string
		ExpiresAt               time.Time
	}
}

// Delivery is a delivery. Body and Attempts are set when it is read by its ID.
type Delivery struct {
	ID, EventID, EventType, EndpointID   string
	Status, FailureReason, WorkflowID    string
	AttemptCount                         int
	NextAttemptAt, CreatedAt, FinishedAt time.Time
	Body, TransformError                 string
	Attempts                             []Attempt
}

// Attempt is one logged request.
type Attempt struct {
	Number, DurationMs, StatusCode      int
	StartedAt                           time.Time
	URL, ErrorKind, Error, ResponseBody string
	RequestHeaders                      map[string]string
}
