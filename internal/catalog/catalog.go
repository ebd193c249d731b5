// Package catalog holds the event types that a tenant can get: it checks events and subscriptions
// against them, describes their schemas, and reads and writes them as OpenAPI.
package catalog

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"unicode/utf8"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/hookline/hookline/internal/domain"
)

// Catalog is a list of event types. It never changes, and is safe for concurrent use.
type Catalog struct {
	Entries []domain.EventType
	// Closed refuses the types that are not listed.
	Closed bool
	// owner says in an error whose catalog this is.
	owner  string
	places map[string]int
	// schemas compile at their first use, so that a change to a large catalog does not hold up publishing.
	schemas map[string]func() (*jsonschema.Schema, error)
}

// New returns the catalog of entries that have passed CheckSchema.
func New(owner string, entries []domain.EventType, closed bool) *Catalog {
	c := &Catalog{Entries: entries, Closed: closed, owner: owner, places: map[string]int{}, schemas: map[string]func() (*jsonschema.Schema, error){}}
	for i, t := range entries {
		if c.places[t.Type] = i; t.Validate {
			c.schemas[t.Type] = sync.OnceValues(func() (*jsonschema.Schema, error) { return compile(t.Schema) })
		}
	}
	return c
}

// Offered returns the catalog without its archived types.
func (c *Catalog) Offered() *Catalog {
	return New(c.owner, slices.DeleteFunc(slices.Clone(c.Entries), func(t domain.EventType) bool { return t.Archived }), c.Closed)
}

// Types lists the names of the entries.
func (c *Catalog) Types() []string {
	types := make([]string, len(c.Entries))
	for i, t := range c.Entries {
		types[i] = t.Type
	}
	return types
}

// Find returns the entry of a type that is listed.
func (c *Catalog) Find(eventType string) (domain.EventType, bool) {
	if i, ok := c.places[eventType]; ok {
		return c.Entries[i], true
	}
	return domain.EventType{}, false
}

// Lookup returns the entry of a type that may be published, or an error that names field.
func (c *Catalog) Lookup(field, eventType string) (t domain.EventType, err error) {
	t, listed := c.Find(eventType)
	switch {
	case listed:
	case eventType == "":
		err = c.unsupported(field, "%s is required", field)
	case c.Closed:
		err = c.unsupported(field, "%.80q is not an event type of %s; use one of details.supportedEventTypes", eventType, c.owner)
	case !domain.ValidEventType(eventType):
		err = domain.Invalid(field, "%s must be %s", field, domain.EventTypeRule)
	default:
		t.Type = eventType
	}
	return t, err
}

func (c *Catalog) unsupported(field, format string, args ...any) error {
	err := domain.Invalid(field, format, args...)
	err.Details.SupportedEventTypes = c.Types()
	return err
}

// Validate checks an event's data against its type's schema, if the type asks for that.
func (c *Catalog) Validate(eventType string, data []byte) error {
	compiled := c.schemas[eventType]
	if compiled == nil {
		return nil
	}
	schema, err := compiled()
	if err != nil {
		return fmt.Errorf("compiling the stored schema of %s: %w", eventType, err)
	}
	return validate(eventType, schema, data)
}

const maxPatterns = 500

// CheckPatterns validates an endpoint's subscription. It may keep the patterns that it has, even if their types have left the catalog.
func (c *Catalog) CheckPatterns(patterns, kept []string) error {
	const field = "eventTypes"
	if len(patterns) == 0 {
		return c.unsupported(field, "choose at least one event type, or * for all")
	}
	if len(patterns) > maxPatterns {
		return domain.Invalid(field, "an endpoint takes at most %d event types; use a prefix such as task.*", maxPatterns)
	}
	for _, pattern := range patterns {
		if !domain.ValidPattern(pattern) {
			return c.unsupported(field, "%s is not an event type, * or a prefix such as task.*", shortened(pattern))
		}
		covered := func(t domain.EventType) bool { return domain.Matches([]string{pattern}, t.Type) }
		if c.Closed && pattern != "*" && !slices.Contains(kept, pattern) && !slices.ContainsFunc(c.Entries, covered) {
			return c.unsupported(field, "%.80q matches no event type of %s; use details.supportedEventTypes", pattern, c.owner)
		}
	}
	return nil
}

// shortened keeps a secret that has slipped into the wrong column out of an error.
func shortened(text string) string {
	const shown = 20
	if utf8.RuneCountInString(text) > shown {
		return fmt.Sprintf("%.*q…", shown, text)
	}
	return strconv.Quote(text)
}

// ScopesFor lists the scopes of the types that the patterns cover.
func (c *Catalog) ScopesFor(patterns ...string) []string {
	var scopes []string
	for _, t := range c.Entries {
		if t.Scope != "" && domain.Matches(patterns, t.Type) {
			scopes = append(scopes, t.Scope)
		}
	}
	return domain.Unique(scopes)
}

// Page returns some of the entries, in their order.
func (c *Catalog) Page(page domain.Page) (domain.List[domain.EventType], error) {
	start := 0
	if page.Cursor != "" {
		i, listed := c.places[page.Cursor]
		start = i + 1
		if !listed {
			// A caller may delete types as it pages through them, and the catalog that allows it is sorted.
			types := c.Types()
			if len(types) == 0 || !slices.IsSorted(types) || !domain.ValidEventType(page.Cursor) {
				return domain.List[domain.EventType]{}, domain.BadCursor()
			}
			start, _ = slices.BinarySearch(types, page.Cursor)
		}
	}
	return domain.Paginate(c.Entries[start:], page.Limit, func(t domain.EventType) string { return t.Type }), nil
}

// Group is the entries under one heading.
type Group struct {
	Name    string
	Entries []domain.EventType
}

// Groups sorts the entries under their headings, in alphabetical order. Those without one come last.
func (c *Catalog) Groups() (groups []Group) {
	byName := map[string][]domain.EventType{}
	for _, t := range c.Entries {
		byName[t.Group] = append(byName[t.Group], t)
	}
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		groups = append(groups, Group{name, byName[name]})
	}
	if len(groups) > 0 && groups[0].Name == "" {
		return append(groups[1:], groups[0])
	}
	return groups
}
