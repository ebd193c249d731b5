package filter

import (
	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// CEL's own accounting bounds too little where values come from JSON. It charges one step for a call
// whose types are known only at run time, looks only at the top of a nested value, and charges after
// the call. A short expression could double a value again and again, and take all memory or time.

const (
	// costLimit is roughly the number of steps in one evaluation. It bounds what a tenant's filter adds to publishing.
	costLimit = 10_000
	// One step pays for visiting this many items of a list or map, or this many bytes of text.
	itemsPerStep = 10
	bytesPerStep = 250
)

// weigh is a function that returns its argument, and costs what a walk through all of it would.
const weigh = "@weigh"

var weighDeclaration = cel.Function(weigh, cel.Overload(weigh, []*cel.Type{cel.TypeParamType("T")}, cel.TypeParamType("T"),
	cel.UnaryBinding(func(v ref.Val) ref.Val { return v })))

// weighOperands has an operator paid for before it runs, unless a constant bounds its work. The right
// operand is enough: a comparison ends with the smaller side, and a sum grows by what is added.
func weighOperands(tree *cel.Ast) {
	factory, id := ast.NewExprFactory(), ast.MaxID(tree.NativeRep())
	ast.PostOrderVisit(tree.NativeRep().Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		switch call := e.AsCall(); call.FunctionName() {
		case operators.Equals, operators.NotEquals, operators.In, operators.Add:
			left, right := call.Args()[0], call.Args()[1]
			if left.Kind() != ast.LiteralKind && right.Kind() != ast.LiteralKind {
				id++
				e.SetKindCase(factory.NewCall(e.ID(), call.FunctionName(), left, factory.NewCall(id, weigh, right)))
			}
		}
	}))
}

// weight counts the items in a value at every depth, and stops once they are over the limit.
func weight(v ref.Val, sum int) int {
	sum += 1 + textBytes(v)*itemsPerStep/bytesPerStep
	items, ok := v.(traits.Iterable)
	if !ok {
		return sum
	}
	for it := items.Iterator(); sum <= costLimit*itemsPerStep && it.HasNext() == types.True; {
		item := it.Next()
		if m, ok := v.(traits.Mapper); ok {
			sum = weight(m.Get(item), sum)
		}
		sum = weight(item, sum)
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

type callCosts struct{}

// CallCost implements interpreter.ActualCostEstimator.
func (callCosts) CallCost(function, overloadID string, args []ref.Val, _ ref.Val) *uint64 {
	steps := 1
	switch {
	case function == weigh:
		steps += weight(args[0], 0) / itemsPerStep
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

type emptyValues struct{}

func (emptyValues) EstimateSize(cost.AstNode) *cost.SizeEstimate {
	return &cost.SizeEstimate{}
}

func (emptyValues) EstimateCallCost(string, string, *cost.AstNode, []cost.AstNode) *cost.CallEstimate {
	return nil
}
