package expr

import (
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/cost"
	"cel.dev/cel-go/common/operators"
)

// CEL's own estimate follows sizes through every level of every value, which can take longer than to run the
// expression. This one looks at each part once. It may be low, since the budget stops what it lets through.

// estimate returns the steps that a part takes if the event's lists are empty, or any number over the least budget.
func estimate(e ast.Expr) (steps int) {
	switch e.Kind() {
	case ast.IdentKind, ast.SelectKind:
		if e.AsIdent() != accumulator {
			steps = cost.SelectAndIdentCost
		}
	case ast.ListKind, ast.MapKind:
		steps = cost.ListCreateBaseCost
	case ast.CallKind:
		if call := e.AsCall(); call.FunctionName() == operators.Conditional {
			return estimate(call.Args()[0]) + min(estimate(call.Args()[1]), estimate(call.Args()[2]))
		}
	case ast.ComprehensionKind:
		loop := e.AsComprehension()
		// Each turn reads the accumulator.
		turn := cost.SelectAndIdentCost + estimate(loop.LoopStep())
		steps = estimate(loop.IterRange()) + writtenItems(loop.IterRange())*turn + estimate(loop.Result())
		return min(steps, leastBudget+1)
	}
	for _, child := range childrenOf(e) {
		steps += estimate(child)
	}
	return steps
}

// writtenItems returns how many items a list or map has, as far as the expression itself shows.
func writtenItems(e ast.Expr) int {
	if e.Kind() == ast.ComprehensionKind {
		return writtenItems(e.AsComprehension().IterRange())
	}
	if call := e.AsCall(); call.FunctionName() == operators.Add {
		return writtenItems(call.Args()[0]) + writtenItems(call.Args()[1])
	}
	return e.AsList().Size() + e.AsMap().Size()
}
