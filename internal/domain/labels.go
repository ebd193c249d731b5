package domain

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode"
)

const (
	maxLabels      = 100
	maxLabelLength = 128
)

// Labels are the members of an event's attributes that mean something to Hookline.
type Labels struct {
	// Channels pick among the endpoints that have some. Tags serve only to find the event.
	Channels []string `json:"channels,omitempty"`
	Tags     []string `json:"tags,omitempty"`
	// ExternalID is the publisher's own ID for the event.
	ExternalID string `json:"eventId,omitempty"`
}

// Attributes returns attributes that hold just the labels, or nil if there are none.
func (l Labels) Attributes() []byte {
	if len(l.Channels)+len(l.Tags)+len(l.ExternalID) == 0 {
		return nil
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(l) // Texts always encode.
	return bytes.TrimSpace(text.Bytes())
}

// LabelsOf reads an event's attributes. A member of another shape counts as absent.
func LabelsOf(attributes []byte) (l Labels) {
	if len(attributes) > 0 {
		_ = json.Unmarshal(attributes, &l) // It fills in what it can.
	}
	return l
}

// Reach reports whether an event goes to an endpoint that has channels.
func (l Labels) Reach(channels []string) bool {
	return slices.ContainsFunc(channels, func(c string) bool { return slices.Contains(l.Channels, c) })
}

// CheckLabels validates channels or tags.
func CheckLabels(field string, labels []string) error {
	if len(labels) > maxLabels {
		return Invalid(field, "%s may hold at most %d entries; remove some", field, maxLabels)
	}
	// Forms and spreadsheets write the list with these between its entries.
	separates := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(",;|", r) }
	for _, label := range labels {
		if label == "" || strings.ContainsFunc(label, separates) || CheckText(field, label, maxLabelLength) != nil {
			return Invalid(field, "each entry of %s must be 1 to %d characters, with no space, comma, semicolon or bar", field, maxLabelLength)
		}
	}
	return nil
}

// EventMatch picks events by what no index holds. Empty fields match every event.
type EventMatch struct {
	Types        []string
	Channel, Tag string
}

// IsZero reports whether it matches every event.
func (m EventMatch) IsZero() bool { return len(m.Types) == 0 && !m.NeedsLabels() }

// NeedsLabels reports whether an event's type is not enough to tell.
func (m EventMatch) NeedsLabels() bool { return m.Channel != "" || m.Tag != "" }

// HasType reports whether an event of the type can match.
func (m EventMatch) HasType(eventType string) bool {
	return len(m.Types) == 0 || slices.Contains(m.Types, eventType)
}

// Holds reports whether an event matches.
func (m EventMatch) Holds(eventType string, attributes []byte) bool {
	if !m.HasType(eventType) || !m.NeedsLabels() {
		return m.HasType(eventType)
	}
	l := LabelsOf(attributes)
	return (m.Channel == "" || slices.Contains(l.Channels, m.Channel)) && (m.Tag == "" || slices.Contains(l.Tags, m.Tag))
}
