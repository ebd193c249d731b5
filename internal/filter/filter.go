// Package filter compiles and runs the CEL expressions by which an endpoint picks its events.
package filter

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/interpreter"

	"github.com/hookline/hookline/internal/domain"
)

const maxLength = 2048

// CEL reserves the name type, so a parsed expression has it renamed to this, which no expression can spell.
const typeVariable = "@type"

var environment = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(
		cel.Variable(typeVariable, cel.StringType),
		cel.Variable("data", cel.DynType),
		cel.Variable("attributes", cel.MapType(cel.StringType, cel.DynType)),
		identity(weigh), identity(build),
		cel.CrossTypeNumericComparisons(true),
		cel.ParserRecursionLimit(64),
	)
})

// Filter is a checked expression. A nil Filter matches every event.
type Filter struct {
	// programs has one for each budget, since CEL fixes the limit with the program. Most are never needed.
	programs [budgets]func() (cel.Program, error)
}

// Compile checks an expression. An empty one gives a nil Filter.
func Compile(expression string) (*Filter, error) {
	if expression == "" {
		return nil, nil
	}
	if err := domain.CheckText("filter", expression, maxLength); err != nil {
		return nil, err
	}
	env, err := environment()
	if err != nil {
		return nil, err
	}
	tree, issues := env.Parse(expression)
	if issues.Err() == nil {
		renameType(tree)
		weighOperands(tree)
		tree, issues = env.Check(tree)
	}
	if issues.Err() != nil {
		first := issues.Errors()[0]
		// A fault of the whole, such as too deep a nesting, has no position.
		return nil, invalid(max(first.Location.Line(), 1), max(first.Location.Column()+1, 1), first.Message)
	}
	if result := tree.OutputType(); result != cel.BoolType && result != cel.DynType {
		return nil, invalid(1, 1, "it gives "+result.String()+", not true or false")
	}
	// Values of unknown size count as empty, so this refuses only what is too dear for any event.
	if cost, err := env.EstimateCost(tree, emptyValues{}); err == nil && cost.Max > leastBudget {
		return nil, invalid(1, 1, "it is over the cost limit; use fewer or smaller loops")
	}
	f := &Filter{}
	for i := range f.programs {
		f.programs[i] = sync.OnceValues(func() (cel.Program, error) {
			limit := leastBudget << i
			return env.Program(tree, cel.CostLimit(uint64(limit)), cel.CostTracking(callCosts{limit}), cel.OptimizeRegex(interpreter.MatchesRegexOptimization))
		})
	}
	if _, err := f.programs[0](); err != nil {
		return nil, invalid(1, 1, err.Error())
	}
	return f, nil
}

func renameType(tree *cel.Ast) {
	factory := ast.NewExprFactory()
	ast.PostOrderVisit(tree.NativeRep().Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if e.Kind() == ast.IdentKind && e.AsIdent() == "type" {
			e.SetKindCase(factory.NewIdent(e.ID(), typeVariable))
		} else if loop := e.AsComprehension(); e.Kind() == ast.ComprehensionKind && loop.IterVar() == "type" {
			e.SetKindCase(factory.NewComprehension(e.ID(), loop.IterRange(), typeVariable,
				loop.AccuVar(), loop.AccuInit(), loop.LoopCondition(), loop.LoopStep(), loop.Result()))
		}
	}))
}

func invalid(line, column int, cause string) error {
	err := domain.Invalid("filter", "filter is not valid at line %d, column %d: %s", line, column, cause)
	err.Details.Line, err.Details.Column = line, column
	return err
}

// Input is an event as filters see it. It is decoded once, and only if a filter asks.
type Input struct {
	Event     *domain.Event
	variables map[string]any
	results   map[*Filter]result
}

type result struct{ matched, gaveUp bool }

// Release frees the decoded event and keeps the results so far.
func (in *Input) Release() { in.variables = nil }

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
	if in.variables == nil {
		in.variables = map[string]any{typeVariable: in.Event.Type, "data": decode(in.Event.Data), "attributes": decode(in.Event.Attributes)}
	}
	program, _ := f.programs[budgetFor(in.Event)]() // It differs only in its limit from one that compiled.
	value, _, err := program.Eval(in.variables)
	_, gaveUp := errors.AsType[interpreter.EvalCancelledError](err)
	in.results[f] = result{matched: err == nil && value == types.True, gaveUp: gaveUp}
	return in.results[f].matched
}

// MayTakeLong reports whether Matches has yet to run, and would have more than the least budget.
func (f *Filter) MayTakeLong(in *Input) bool {
	_, known := in.results[f]
	return f != nil && !known && budgetFor(in.Event) > 0
}

// GaveUp reports whether Matches was false because the expression ran over its budget.
func (f *Filter) GaveUp(in *Input) bool { return in.results[f].gaveUp }

func decode(text []byte) any {
	var value any = map[string]any{}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // Absent attributes stay an empty map.
	return withNumbers(value)
}

// withNumbers makes whole numbers integers, so that 64-bit IDs compare exactly.
func withNumbers(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		if n, err := strconv.ParseUint(v.String(), 10, 64); err == nil {
			return n
		}
		f, _ := v.Float64() // Out of range gives an infinity, which compares as it should.
		return f
	case map[string]any:
		for key, item := range v {
			v[key] = withNumbers(item)
		}
	case []any:
		for i, item := range v {
			v[i] = withNumbers(item)
		}
	}
	return value
}
