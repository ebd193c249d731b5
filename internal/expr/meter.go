package expr

import (
	"bytes"
	"errors"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// An evaluation gets leastBudget steps or, if that is more, stepsPerValue for each value in its event and one
	// for each byte: enough for one pass over all of it. That bounds what a tenant's expression takes of a process.
	leastBudget   = 10_000
	stepsPerValue = 24
	// Each budget is twice the one before, up to this.
	largestBudget = leastBudget << 10
)

func budgetFor(e *domain.Event) int {
	// A comma within a text counts too, which errs in the expression's favour.
	commas := bytes.Count(e.Data, []byte(",")) + bytes.Count(e.Attributes, []byte(","))
	need := len(e.Data) + len(e.Attributes) + stepsPerValue*commas
	budget := leastBudget
	for budget < need && budget < largestBudget {
		budget *= 2
	}
	return budget
}

// meter keeps the account of one evaluation, and holds what that has paid for and may use again.
type meter struct {
	tracker *cost.Tracker
	// longestKey is the bytes in the longest key of any map so far.
	longestKey int
	// scanned is the work of all matching so far.
	scanned  int
	patterns map[string]*pattern
	zones    map[string]*time.Location
	// limit is the budget less what was paid ahead. The tracker adds up the rest, and compares the two.
	limit uint64
}

func newMeter(event *Decoded) *meter {
	return &meter{limit: uint64(event.budget), longestKey: event.longestKey}
}

func meterOf(frame *interpreter.ExecutionFrame) *meter { return frame.CostTracker().Estimator.(*meter) }

// run brings its own tracker, since one that CEL makes has its limit fixed with the program.
func (m *meter) run(planned cel.Program, variables map[string]any) (_ ref.Val, err error) {
	m.tracker, err = cost.NewTracker(m)
	if err != nil {
		return nil, err
	}
	m.tracker.Limit = &m.limit
	frame, err := interpreter.NewExecutionFrame(variables)
	if err != nil {
		return nil, err
	}
	defer frame.Close()
	frame.SetCostTracker(m.tracker)
	value, _, err := planned.Eval(frame)
	if _, stopped := errors.AsType[interpreter.EvalCancelledError](err); stopped {
		return nil, ErrOverBudget
	}
	return value, err
}

// left returns the steps that remain.
func (m *meter) left() int { return int(m.limit - m.tracker.ActualCost()) }

// pay charges for work that is about to be done, and ends the evaluation if the budget does not cover it.
func (m *meter) pay(steps int) {
	if steps > m.left() {
		m.stop()
	}
	m.limit -= uint64(steps)
}

// stop ends the evaluation as CEL's tracker does. An error would not, since || and && can drop it.
func (m *meter) stop() {
	panic(interpreter.EvalCancelledError{Cause: interpreter.CostLimitExceeded})
}
