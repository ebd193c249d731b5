// Package filter runs the CEL expressions by which an endpoint picks its events.
package filter

import (
	"errors"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
)

// Filter is a checked expression. A nil Filter matches every event.
type Filter struct{ condition *expr.Condition }

// Compile checks an expression. An empty one gives a nil Filter.
func Compile(expression string) (*Filter, error) {
	if expression == "" {
		return nil, nil
	}
	condition, err := expr.CompileCondition("filter", expression)
	if err != nil {
		return nil, err
	}
	return &Filter{condition}, nil
}

// Input is an event as filters see it. It is decoded once, and only if a filter asks.
type Input struct {
	Event   *domain.Event
	decoded *expr.Decoded
	results map[*Filter]result
	labels  *domain.Labels
}

// Labels returns the event's, which are also read only once.
func (in *Input) Labels() domain.Labels {
	if in.labels == nil {
		in.labels = new(domain.LabelsOf(in.Event.Attributes))
	}
	return *in.labels
}

type result struct {
	matched bool
	fault   error
}

// Release frees the decoded event and keeps the results so far.
func (in *Input) Release() { in.decoded = nil }

// Matches reports whether the expression is true. Any error, such as a missing field or too high a cost, is no match.
func (f *Filter) Matches(in *Input) bool {
	if f == nil {
		return true
	}
	if r, known := in.results[f]; known {
		return r.matched
	}
	if in.results == nil {
		in.results = map[*Filter]result{}
	}
	if in.decoded == nil {
		in.decoded = expr.Decode(in.Event)
	}
	matched, fault := f.condition.Holds(in.decoded)
	in.results[f] = result{matched, fault}
	return matched
}

// MayTakeLong reports whether Matches has yet to run, and would have more than the least budget.
func (f *Filter) MayTakeLong(in *Input) bool {
	_, known := in.results[f]
	return f != nil && !known && expr.MayTakeLong(in.Event)
}

// Fault returns the error that made Matches false, if one did. It may quote the event.
func (f *Filter) Fault(in *Input) error { return in.results[f].fault }

// GaveUp reports whether Matches was false because the expression ran over its budget.
func (f *Filter) GaveUp(in *Input) bool { return errors.Is(f.Fault(in), expr.ErrOverBudget) }
