// Package expr compiles the CEL expressions that tenants write, and runs them on an event within a budget.
package expr

import (
	"errors"
	"slices"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/interpreter"

	"github.com/hookline/hookline/internal/domain"
)

// The longest expressions, in characters.
const (
	MaxCondition = 2048
	MaxValue     = 8192
)

// ErrOverBudget means that an expression was stopped because it took too many steps.
var ErrOverBudget = errors.New("it ran over its budget; use fewer or smaller loops")

// CEL reserves the name type, so a parsed expression has it renamed to this, which no expression can spell.
const typeVariable = "@type"

var (
	forConditions = sync.OnceValues(func() (*cel.Env, error) {
		texts, err := declareTextFunctions()
		if err != nil {
			return nil, err
		}
		return cel.NewEnv(slices.Concat(texts, declareRegexGuards(), []cel.EnvOption{
			cel.Variable(typeVariable, cel.StringType),
			cel.Variable("data", cel.DynType),
			cel.Variable("attributes", cel.MapType(cel.StringType, cel.DynType)),
			identity(weigh), identity(build),
			cel.OptionalTypes(cel.OptionalTypesVersion(1)),
			cel.CrossTypeNumericComparisons(true),
			cel.ParserRecursionLimit(64),
		})...)
	})
	// A condition runs before its event is stored, and so cannot know its ID.
	forValues = sync.OnceValues(func() (*cel.Env, error) {
		env, err := forConditions()
		if err != nil {
			return nil, err
		}
		return env.Extend(cel.Variable("id", cel.StringType), cel.Variable("occurredAt", cel.TimestampType), declareObject())
	})
)

// programs has one for each budget, since CEL fixes the limit with the program. Most are never needed.
type programs struct {
	byBudget [budgets]func() (cel.Program, error)
	size     int64
}

// Size estimates the bytes of heap that the expression may come to keep.
func (p programs) Size() int64 { return p.size }

// Condition is a checked expression that is true or false of an event.
type Condition struct{ programs }

// Value is a checked expression that makes JSON of an event.
type Value struct{ programs }

// CompileCondition checks an expression. Its errors name the field.
func CompileCondition(field, expression string) (*Condition, error) {
	p, result, err := compile(forConditions, field, expression, MaxCondition, renameType, weighOperands, weighRegexes)
	if err == nil && result != cel.BoolType && result != cel.DynType {
		err = invalid(field, 1, 1, "it gives "+result.String()+", not true or false")
	}
	return &Condition{p}, err
}

// CompileValue checks an expression. Its errors name the field.
func CompileValue(field, expression string) (*Value, error) {
	p, result, err := compile(forValues, field, expression, MaxValue, renameType, keepKeyOrder, weighOperands, weighRegexes)
	if err == nil && result.Kind() == types.TypeKind {
		err = invalid(field, 1, 1, "it gives a type, which JSON cannot hold")
	}
	return &Value{p}, err
}

// LoadCondition compiles an expression that is already stored. One that is too dear gives ErrUnaffordable.
func LoadCondition(expression string) (*Condition, error) {
	return CompileCondition("filter", expression)
}

// LoadValue compiles an expression that is already stored. One that is too dear gives ErrUnaffordable.
func LoadValue(expression string) (*Value, error) { return CompileValue("transform", expression) }

func compile(environment func() (*cel.Env, error), field, expression string, maxLength int, rewrites ...func(*cel.Ast)) (p programs, result *cel.Type, err error) {
	if err := domain.CheckText(field, expression, maxLength); err != nil {
		return p, nil, err
	}
	env, err := environment()
	if err != nil {
		return p, nil, err
	}
	tree, issues := env.Parse(expression)
	if issues.Err() == nil {
		for _, rewrite := range rewrites {
			rewrite(tree)
		}
		if beyond := surveyTypes(tree); beyond != nil {
			return p, nil, beyond.in(field)
		}
		tree, issues = env.Check(tree)
	}
	if issues.Err() != nil {
		first := issues.Errors()[0]
		// A fault of the whole, such as too deep a nesting, has no position.
		return p, nil, invalid(field, max(first.Location.Line(), 1), max(first.Location.Column()+1, 1), first.Message)
	}
	// Values of unknown size count as empty, so this refuses only what is too dear for any event.
	if cost, err := env.EstimateCost(tree, emptyValues{}); err == nil && cost.Max > leastBudget {
		return p, nil, invalid(field, 1, 1, "it is over the cost limit; use fewer or smaller loops")
	}
	for i := range p.byBudget {
		p.byBudget[i] = sync.OnceValues(func() (cel.Program, error) {
			limit := leastBudget << i
			return env.Program(tree, cel.CostLimit(uint64(limit)), cel.CostTracking(callCosts{limit}), cel.OptimizeRegex(interpreter.MatchesRegexOptimization))
		})
	}
	if _, err := p.byBudget[0](); err != nil {
		return p, nil, invalid(field, 1, 1, err.Error())
	}
	p.size = 64<<10 + 1024*int64(len(expression))
	return p, tree.OutputType(), nil
}

func invalid(field string, line, column int, cause string) error {
	err := domain.Invalid(field, "%s is not valid at line %d, column %d: %s", field, line, column, cause)
	err.Details.Line, err.Details.Column = line, column
	return err
}

// Decoded is an event as conditions see it. Several may share one.
type Decoded struct {
	variables map[string]any
	budget    int
}

// Decode reads an event's content.
func Decode(e *domain.Event) *Decoded { return decodeEvent(e, false) }

func decodeEvent(e *domain.Event, exact bool) *Decoded {
	return &Decoded{map[string]any{typeVariable: e.Type, "data": decode(e.Data, exact), "attributes": decode(e.Attributes, exact)}, budgetFor(e)}
}

// IsLarge reports whether an expression gets more than the least budget for an event.
func IsLarge(e *domain.Event) bool { return budgetFor(e) > 0 }

// MayTakeLong is IsLarge by its former name.
func MayTakeLong(e *domain.Event) bool { return IsLarge(e) }

func (p programs) run(event *Decoded) (ref.Val, error) {
	program, _ := p.byBudget[event.budget]() // It differs only in its limit from one that compiled.
	value, _, err := program.Eval(event.variables)
	if _, stopped := errors.AsType[interpreter.EvalCancelledError](err); stopped {
		return nil, ErrOverBudget
	}
	return value, err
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
	return encode(nil, value)
}
