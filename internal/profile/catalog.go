package profile

import (
	"slices"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/hookline/hookline/internal/domain"
)

// EventType is one entry of a catalog.
type EventType struct {
	Type        string `yaml:"type"`
	Description string `yaml:"description"`
	Scope       string `yaml:"scope"`
	Schema      JSON   `yaml:"schema"`
	Example     JSON   `yaml:"example"`
	// ExampleAttributes go with the example in a test event.
	ExampleAttributes JSON `yaml:"exampleAttributes"`

	compiled *jsonschema.Schema
}

// Types lists the catalog. It is empty for a profile that takes any type.
func (p *Profile) Types() []string {
	types := make([]string, len(p.Events))
	for i, t := range p.Events {
		types[i] = t.Type
	}
	return types
}

// Lookup returns the catalog's entry for a type, or an error that names field.
func (p *Profile) Lookup(field, eventType string) (EventType, error) {
	if i := slices.IndexFunc(p.Events, func(t EventType) bool { return t.Type == eventType }); i >= 0 {
		return p.Events[i], nil
	}
	switch {
	case eventType == "":
		return EventType{}, p.unsupported(field, "%s is required", field)
	case len(p.Events) > 0:
		return EventType{}, p.unsupported(field, "%.80q is not an event type of the %s profile; use one of details.supportedEventTypes", eventType, p.Name)
	case !domain.ValidEventType(eventType):
		return EventType{}, domain.Invalid(field, "%s must be %s", field, domain.EventTypeRule)
	}
	return EventType{Type: eventType}, nil
}

func (p *Profile) unsupported(field, format string, args ...any) error {
	err := domain.Invalid(field, format, args...)
	err.Details.SupportedEventTypes = p.Types()
	return err
}

const maxPatterns = 500

// CheckPatterns validates an endpoint's subscription.
func (p *Profile) CheckPatterns(patterns []string) error {
	const field = "eventTypes"
	if len(patterns) == 0 {
		return p.unsupported(field, "choose at least one event type, or * for all")
	}
	if len(patterns) > maxPatterns {
		return domain.Invalid(field, "an endpoint takes at most %d event types; use a prefix such as task.*", maxPatterns)
	}
	for _, pattern := range patterns {
		if !domain.ValidPattern(pattern) {
			return p.unsupported(field, "%.80q is not an event type, * or a prefix such as task.*", pattern)
		}
		covered := func(t EventType) bool { return domain.Matches([]string{pattern}, t.Type) }
		if len(p.Events) > 0 && !slices.ContainsFunc(p.Events, covered) {
			return p.unsupported(field, "%.80q matches no event type of the %s profile; use details.supportedEventTypes", pattern, p.Name)
		}
	}
	return nil
}

// ScopesFor lists the scopes of the types that the patterns cover.
func (p *Profile) ScopesFor(patterns ...string) []string {
	var scopes []string
	for _, t := range p.Events {
		if t.Scope != "" && domain.Matches(patterns, t.Type) {
			scopes = append(scopes, t.Scope)
		}
	}
	return domain.Unique(scopes)
}

// Catalog returns a page of the event types, in the order of the file.
func (p *Profile) Catalog(page domain.Page) (domain.List[EventType], error) {
	start := slices.Index(p.Types(), page.Cursor) + 1
	if start == 0 && page.Cursor != "" {
		return domain.List[EventType]{}, domain.BadCursor()
	}
	return domain.Paginate(p.Events[start:], page.Limit, func(t EventType) string { return t.Type }), nil
}
