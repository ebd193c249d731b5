package profile

import (
	"fmt"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/yamljson"
)

// EventType is one entry of a profile's own catalog.
type EventType struct {
	Type              string         `yaml:"type"`
	Description       string         `yaml:"description"`
	Group             string         `yaml:"group"`
	Deprecated        bool           `yaml:"deprecated"`
	Scope             string         `yaml:"scope"`
	Schema            yamljson.Value `yaml:"schema"`
	Example           yamljson.Value `yaml:"example"`
	ExampleAttributes yamljson.Value `yaml:"exampleAttributes"`
}

func (c *checker) catalog(p *Profile) {
	types, seen := make([]domain.EventType, len(p.Events)), map[string]bool{}
	for i, t := range p.Events {
		types[i] = domain.EventType{
			Type: t.Type, Description: t.Description, Group: t.Group, Deprecated: t.Deprecated, Scope: t.Scope,
			Schema: t.Schema, Validate: t.Schema != nil, Example: t.Example, ExampleAttributes: t.ExampleAttributes,
		}
		line := c.file.line("events", fmt.Sprint(i))
		c.needAt(domain.ValidEventType(t.Type), line, "an event's type must be %s", domain.EventTypeRule)
		c.needAt(!seen[t.Type], line, "the event type %s is given twice", t.Type)
		c.needAt(t.ExampleAttributes == nil || t.ExampleAttributes[0] == '{', line, "exampleAttributes of %s must be a mapping", t.Type)
		err := catalog.CheckSchema(types[i])
		c.needAt(err == nil, line, "%v", err)
		seen[t.Type] = true
	}
	p.Catalog = catalog.New("the "+p.Name+" profile", types, len(types) > 0)
}
