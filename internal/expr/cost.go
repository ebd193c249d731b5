package expr

import (
	"bytes"
	"errors"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"

	"github.com/hookline/hookline/internal/domain"
)

// CEL's own accounting bounds too little where values come from JSON. It charges one step for a call
// whose types are known only at run time, looks only at the top of a nested value, and charges after
// the call. A short expression could double a value again and again, and take all memory or time.

const (
	// An evaluation gets leastBudget steps or, if that is more, stepsPerValue for each value in its event and one
	// for each byte: enough for one pass over all of it. That bounds what a tenant's expression takes of a process.
	leastBudget   = 10_000
	stepsPerValue = 24
	// budgets is how many there are, each twice the one before.
	budgets = 11
	// One step pays for visiting this many items of a list or map, or this many bytes of text.
	itemsPerStep = 10
	bytesPerStep = 250
	// joinedPerStep is the bytes of new text that a step pays for. It is low because they may all be kept.
	joinedPerStep = 10
	// decodedPerStep is the bytes that a step pays a text function to read, which it does a character at a time.
	decodedPerStep = 50
)

func budgetFor(e *domain.Event) (index int) {
	// A comma within a text counts too, which errs in the expression's favour.
	need := len(e.Data) + len(e.Attributes) + stepsPerValue*(bytes.Count(e.Data, []byte(","))+bytes.Count(e.Attributes, []byte(",")))
	for index < budgets-1 && leastBudget<<index < need {
		index++
	}
	return index
}

// These functions return their argument. weigh costs what a walk through all of it would, and build a step for each of its own items.
const weigh, build = "@weigh", "@build"

func identity(name string) cel.EnvOption {
	return cel.Function(name, cel.Overload(name, []*cel.Type{cel.TypeParamType("T")}, cel.TypeParamType("T"),
		cel.UnaryBinding(func(v ref.Val) ref.Val { return v })))
}

// weighOperands has an operator paid for before it runs, unless a constant bounds its work. The right
// operand is enough: a comparison ends with the smaller side, and a sum grows by what is added.
// A long list or map that is written out gets paid for too, since a loop may keep a copy for each item.
func weighOperands(tree *cel.Ast) {
	r := newRewriter(tree)
	// A list that is only searched or looped over is not kept.
	spare := func(e ast.Expr) {
		if call := e.AsCall(); call.FunctionName() == build {
			e.SetKindCase(call.Args()[0])
		}
	}
	r.visit(func(e ast.Expr) {
		if e.AsList().Size()+e.AsMap().Size() > itemsPerStep {
			r.wrap(build, e)
		} else if e.Kind() == ast.ComprehensionKind {
			spare(e.AsComprehension().IterRange())
		}
		switch call := e.AsCall(); call.FunctionName() {
		case operators.Equals, operators.NotEquals, operators.In, operators.Add:
			left, right := call.Args()[0], call.Args()[1]
			if call.FunctionName() != operators.Add {
				spare(right)
			} else if right.AsList().Size() == 1 {
				// CEL knows the steps of map and filter by this shape, and without it takes quadratic time for them.
				right = right.AsList().Elements()[0]
			}
			if left.Kind() != ast.LiteralKind && right.Kind() != ast.LiteralKind {
				r.wrap(weigh, right)
			}
		}
	})
}

// weight counts the items in a value at every depth, and stops once they are over the limit.
func (c callCosts) weight(v ref.Val, sum int) int {
	sum += 1 + textBytes(v)*itemsPerStep/bytesPerStep
	if optional, ok := v.(*types.Optional); ok && optional.HasValue() {
		return c.weight(optional.GetValue(), sum)
	}
	items, ok := v.(traits.Iterable)
	if !ok {
		return sum
	}
	for it := items.Iterator(); sum <= c.limit*itemsPerStep && it.HasNext() == types.True; {
		item := it.Next()
		if m, ok := v.(traits.Mapper); ok {
			sum = c.weight(m.Get(item), sum)
		}
		sum = c.weight(item, sum)
	}
	return sum
}

func textBytes(v ref.Val) int {
	switch text := v.(type) {
	case types.String:
		return len(text)
	case types.Bytes:
		return len(text)
	}
	return 0
}

type callCosts struct{ limit int }

// CallCost implements interpreter.ActualCostEstimator.
func (c callCosts) CallCost(function, overloadID string, args []ref.Val, result ref.Val) *uint64 {
	steps := 1
	switch {
	case function == weigh:
		steps += c.weight(args[0], 0) / itemsPerStep
	case function == build:
		if sized, ok := args[0].(traits.Sizer); ok {
			steps += int(sized.Size().(types.Int))
		}
	case function == operators.Add && overloadID == "":
		steps += (textBytes(args[0]) + textBytes(args[1])) / joinedPerStep
	case function == scan:
		steps += textBytes(args[0]) * int(args[1].(types.Int)) / regexWorkPerStep
	case function == smallPattern && types.IsError(result):
		steps += c.limit
	case function == toJSON || textFunctions[function] != nil:
		steps += c.textCost(args, result)
	case overloadID != "":
		return nil
	default:
		for _, arg := range args {
			steps += textBytes(arg) / bytesPerStep
			if list, ok := arg.(traits.Lister); ok && function == operators.In {
				steps += int(list.Size().(types.Int)) / itemsPerStep
			}
		}
	}
	return new(uint64(steps))
}

// textCost charges for what a function of texts has read and made. One that refused may have walked far to find that out.
func (c callCosts) textCost(args []ref.Val, result ref.Val) (steps int) {
	if err, failed := result.(*types.Err); failed && errors.Is(err, errTooLong) {
		return c.limit
	}
	for _, arg := range args {
		steps += c.weight(arg, 0)/itemsPerStep + textBytes(arg)/decodedPerStep
	}
	if list, ok := result.(traits.Lister); ok {
		steps += int(list.Size().(types.Int))
	}
	return steps + textBytes(result)/joinedPerStep
}

type emptyValues struct{}

func (emptyValues) EstimateSize(cost.AstNode) *cost.SizeEstimate {
	return &cost.SizeEstimate{}
}

func (emptyValues) EstimateCallCost(function, _ string, _ *cost.AstNode, _ []cost.AstNode) *cost.CallEstimate {
	// CEL takes the content of an optional value to be of any size.
	if function == "orValue" || function == "or" || function == "value" {
		return cost.NewCallEstimate(cost.Estimate{Min: 1, Max: 1}, &cost.SizeEstimate{})
	}
	return nil
}
