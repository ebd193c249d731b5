// Package transform makes the body of a request from an event, by a tenant's own expression or by a preset.
package transform

import (
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
)

const maxProblemBytes = 1024

// Source is an event as one tenant's receivers know it.
type Source struct {
	*domain.Event
	// SeenAs is the event's ID in the profile's spelling.
	SeenAs, TenantID string
}

// Transformation is a checked transform.
type Transformation struct {
	preset domain.Preset
	// value gives the body or, for a chat preset, the message. It may be nil.
	value *expr.Value
}

// Compile checks a transform that is not zero.
func Compile(t domain.Transform) (*Transformation, error) { return compile(t, expr.CompileValue) }

// Load is Compile for a stored transform, which a release with other limits may have accepted.
func Load(t domain.Transform) (*Transformation, error) {
	return compile(t, func(_, expression string) (*expr.Value, error) { return expr.LoadValue(expression) })
}

// Size estimates the bytes that it keeps in memory. A nil one keeps none.
func (t *Transformation) Size() int {
	if t == nil || t.value == nil {
		return 0
	}
	return int(t.value.Size())
}

func compile(t domain.Transform, compileValue func(field, expression string) (*expr.Value, error)) (_ *Transformation, err error) {
	compiled := &Transformation{preset: t.Preset}
	switch {
	case t.Body != "" && (t.Preset != "" || t.Text != ""):
		err = domain.Invalid("transform.body", "transform.body makes the whole request, so it goes with no preset or text; keep one")
	case t.Body != "":
		compiled.value, err = compileValue("transform.body", t.Body)
	case t.Preset == domain.CloudEvents && t.Text != "":
		err = domain.Invalid("transform.text", "transform.text is for a chat message, and cloudevents sends the event's data; remove it")
	case t.Preset != domain.CloudEvents && !t.Preset.IsChat():
		err = domain.Invalid("transform.preset", "transform needs a body, or one of the presets slack, discord, teams and cloudevents")
	case t.Text != "":
		compiled.value, err = compileValue("transform.text", t.Text)
	}
	if err != nil {
		return nil, err
	}
	return compiled, nil
}

// Apply returns a body, or else the problem.
func (t *Transformation) Apply(s Source) domain.Transformed {
	value := s.Data
	if t.value != nil {
		var err error
		if value, err = t.value.JSON(s.Event, s.SeenAs); err != nil {
			return Failed(err)
		}
	}
	switch t.preset {
	case "":
		return domain.Transformed{Body: value}
	case domain.CloudEvents:
		return domain.Transformed{Body: cloudEvent(s), ContentType: "application/cloudevents+json"}
	}
	return domain.Transformed{Body: chatBodies[t.preset](messageOf(s, value)), ContentType: "application/json"}
}

// Failed is the result of a transformation that met an error.
func Failed(err error) domain.Transformed {
	return domain.Transformed{Problem: domain.Printable(fmt.Sprint("The transformation failed: ", err), maxProblemBytes)}
}
