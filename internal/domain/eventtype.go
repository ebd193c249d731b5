package domain

import "time"

// EventType is one entry of a catalog.
type EventType struct {
	Type, Description string
	// Group is the heading under which customers see it.
	Group string
	// Deprecated types are still published, but no longer offered for new subscriptions.
	Deprecated bool
	// Archived types are kept for the operator. To tenants they are as if deleted.
	Archived bool
	// Schema and Example are JSON that describes an event's data. With Validate, data that breaks the schema is refused.
	Schema, Example []byte
	Validate        bool
	// Scope and ExampleAttributes are set only by a profile. A key needs the scope to subscribe, and the attributes go with the example.
	Scope             string
	ExampleAttributes []byte
	// CreatedAt and UpdatedAt are zero in a profile.
	CreatedAt, UpdatedAt time.Time
}
