// Package filter runs the CEL expressions by which an endpoint picks its events.
package filter

import (
	"context"
	"errors"
	"slices"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/lanes"
)

const cachedBytes = 16 << 20

// Check refuses an expression that may not be saved. An empty one matches every event.
func Check(expression string) error {
	if expression == "" {
		return nil
	}
	_, err := expr.CompileCondition("filter", expression)
	return err
}

// Result is what a filter made of an event.
type Result struct {
	Matched bool
	// Fault is the error that kept it from matching, such as a missing field. It may quote the event.
	Fault error
}

// GaveUp reports whether the filter did not match because it would have cost too much.
func (r Result) GaveUp() bool {
	return errors.Is(r.Fault, expr.ErrOverBudget) || errors.Is(r.Fault, expr.ErrUnaffordable)
}

// Input is an event with what filters have made of it so far.
type Input struct {
	Event   *domain.Event
	results map[string]Result
	labels  *domain.Labels
}

// Labels returns the event's, which are read only once.
func (in *Input) Labels() domain.Labels {
	if in.labels == nil {
		in.labels = new(domain.LabelsOf(in.Event.Attributes))
	}
	return *in.labels
}

// Result runs nothing, so it is safe under a lock. known is false until a Runner has run the expression on the event.
func (in *Input) Result(expression string) (result Result, known bool) {
	if expression == "" {
		return Result{Matched: true}, true
	}
	result, known = in.results[expression]
	return result, known
}

// Runner runs stored filters within their tenants' shares of the processor. It is safe for concurrent use.
type Runner struct {
	lanes    *lanes.Lanes
	compiled *cache.Cache[string, compiled]
}

type compiled struct {
	condition *expr.Condition
	err       error
}

// NewRunner returns a runner with nothing compiled.
func NewRunner(l *lanes.Lanes) *Runner {
	return &Runner{lanes: l, compiled: cache.New[string, compiled](cachedBytes)}
}

// Run adds the results of some expressions to an input. It fails only when ctx ends, and keeps the results up to then.
func (r *Runner) Run(ctx context.Context, in *Input, expressions ...string) error {
	for len(expressions) > 0 {
		next := slices.IndexFunc(expressions, in.lacks)
		if next < 0 {
			return nil
		}
		var err error
		if expressions, err = r.runSome(ctx, in, expressions[next:]); err != nil {
			return err
		}
	}
	return nil
}

func (in *Input) lacks(expression string) bool {
	_, known := in.Result(expression)
	return !known
}

// runSome returns the expressions that are left when another caller wants the lane.
// The decoded event goes with the lane, so that those who wait hold none.
func (r *Runner) runSome(ctx context.Context, in *Input, expressions []string) (left []string, err error) {
	lane, err := r.lanes.Enter(ctx, in.Event)
	if err != nil {
		return nil, err
	}
	defer lane.Leave()
	if in.results == nil {
		in.results = map[string]Result{}
	}
	event := expr.Decode(in.Event)
	for i, expression := range expressions {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if i > 0 && lane.IsWanted() {
			return expressions[i:], nil
		}
		if in.lacks(expression) {
			in.results[expression] = r.compile(expression).run(event)
		}
	}
	return nil, nil
}

func (r *Runner) compile(expression string) compiled {
	c, found := r.compiled.Get(expression)
	if found {
		return c
	}
	size := len(expression)
	if c.condition, c.err = expr.LoadCondition(expression); c.err == nil {
		size += int(c.condition.Size())
	}
	r.compiled.Put(expression, c, size)
	return c
}

func (c compiled) run(event *expr.Decoded) Result {
	if errors.Is(c.err, expr.ErrUnaffordable) {
		return Result{Fault: c.err}
	}
	// It compiled when it was saved. Should a later CEL refuse it, matching everything loses no event.
	if c.err != nil {
		return Result{Matched: true}
	}
	matched, fault := c.condition.Holds(event)
	return Result{Matched: matched, Fault: fault}
}
