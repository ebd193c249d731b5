package domain

import "time"

// Preset names a ready-made transformation. The values are stored.
type Preset string

// The presets.
const (
	Slack       Preset = "slack"
	Discord     Preset = "discord"
	Teams       Preset = "teams"
	CloudEvents Preset = "cloudevents"
)

// chatRates are the requests a second that a chat service's webhook gets unless its endpoint has a rate limit.
// Slack documents 1, and Teams 60 in 30 seconds. Discord documents none, and answers 429 with a Retry-After.
var chatRates = map[Preset]float64{Slack: 1, Discord: 0.5, Teams: 1}

// IsChat reports whether the preset makes a message for people.
func (p Preset) IsChat() bool { return chatRates[p] > 0 }

// Transform says how an endpoint's bodies are made from events. The zero value leaves that to the profile. The JSON form is stored.
type Transform struct {
	// Body is an expression for the whole body. It excludes the other two.
	Body   string `json:"body,omitempty"`
	Preset Preset `json:"preset,omitempty"`
	// Text is an expression for a chat preset's message.
	Text string `json:"text,omitempty"`
}

// IsZero reports whether there is no transformation.
func (t Transform) IsZero() bool { return t == Transform{} }

// Transformed is what a transformation made of an event, for one schedule of one delivery.
type Transformed struct {
	// QueuedAt is that of the schedule.
	QueuedAt time.Time
	Body     []byte
	// ContentType is empty for the profile's.
	ContentType string
	// Problem says why there is no body. Like the body, it may quote the event.
	Problem string
}
