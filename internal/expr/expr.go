// Package expr compiles the CEL expressions that tenants write, and runs them on an event within a budget.
package expr

import (
	"errors"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"

	"github.com/hookline/hookline/internal/domain"
)

// The longest expressions, in characters.
const (
	MaxCondition = 2048
	MaxValue     = 8192
)

// ErrOverBudget means that an expression was stopped because it took too many steps.
var ErrOverBudget = errors.New("it ran over its budget; use fewer or smaller loops")

type program struct {
	planned cel.Program
	size    int64
}

// Size estimates the bytes of heap that the compiled expression keeps. Running it adds none.
func (p program) Size() int64 { return p.size }

// Condition is a checked expression that is true or false of an event.
type Condition struct{ program }

// Value is a checked expression that makes JSON of an event.
type Value struct{ program }

// CompileCondition checks an expression. Its errors name the field.
func CompileCondition(field, expression string) (*Condition, error) {
	p, err := conditions.compile(field, expression, whenSaved)
	if err != nil {
		return nil, refusal(field, err)
	}
	return &Condition{p}, nil
}

// CompileValue checks an expression. Its errors name the field.
func CompileValue(field, expression string) (*Value, error) {
	p, err := values.compile(field, expression, whenSaved)
	if err != nil {
		return nil, refusal(field, err)
	}
	return &Value{p}, nil
}

// LoadCondition compiles an expression that is already stored, within wider limits since an earlier release
// may have accepted it. The error for one beyond even those matches ErrUnaffordable.
func LoadCondition(expression string) (*Condition, error) {
	p, err := conditions.compile("filter", expression, whenLoaded)
	if err != nil {
		return nil, err
	}
	return &Condition{p}, nil
}

// LoadValue is to CompileValue as LoadCondition is to CompileCondition.
func LoadValue(expression string) (*Value, error) {
	p, err := values.compile("transform", expression, whenLoaded)
	if err != nil {
		return nil, err
	}
	return &Value{p}, nil
}

// Decoded is an event as conditions see it. Several may share one.
type Decoded struct {
	variables map[string]any
	budget    int
	// longestKey is the bytes in the longest key of any of its objects.
	longestKey int
}

// Decode reads an event's content.
func Decode(e *domain.Event) *Decoded { return decodeEvent(e, false) }

func decodeEvent(e *domain.Event, exact bool) *Decoded {
	d := decoder{exact: exact}
	variables := map[string]any{typeVariable: e.Type, "data": d.decode(e.Data), "attributes": d.decode(e.Attributes)}
	return &Decoded{variables, budgetFor(e), d.longestKey}
}

// IsLarge reports whether an expression gets more than the least budget for an event.
func IsLarge(e *domain.Event) bool { return budgetFor(e) > leastBudget }

func (p program) run(event *Decoded) (ref.Val, error) {
	return newMeter(event).run(p.planned, event.variables)
}

// Holds reports whether the condition is true. With an error, such as for a missing field, it is false.
func (c *Condition) Holds(event *Decoded) (bool, error) {
	value, err := c.run(event)
	return err == nil && value == types.True, err
}

// JSON returns the expression's value for an event, whose ID it knows by the given spelling.
func (v *Value) JSON(e *domain.Event, id string) ([]byte, error) {
	event := decodeEvent(e, true)
	event.variables["id"], event.variables["occurredAt"] = id, e.OccurredAt
	value, err := v.run(event)
	if err != nil {
		return nil, err
	}
	// A value that holds its parts many times is cheap to make and dear to write, so writing has a budget too.
	if (scale{limit: event.budget, copies: true}).steps(value) > event.budget {
		return nil, ErrOverBudget
	}
	return encode(nil, value)
}
