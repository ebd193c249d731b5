package expr

import (
	"regexp/syntax"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// A regular expression takes time by its text's length times the size of its program, which {0,999} makes far larger than its own text.
const (
	regexWorkPerStep = 200
	// maxComputedProgram bounds a pattern that is known only at run time. Each such pattern is paid for as if it had this size.
	maxComputedProgram = 200

	// These functions return their first argument. scan costs what a program of the given size would on it, and smallPattern refuses a large one.
	scan, smallPattern = "@scan", "@smallPattern"
)

// programSize is zero for a pattern that is not valid, which matches reports itself.
func programSize(pattern string) int {
	parsed, err := syntax.Parse(pattern, syntax.Perl)
	if err != nil {
		return 0
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil {
		return 0
	}
	return len(program.Inst)
}

func declareRegexGuards() []cel.EnvOption {
	same := cel.TypeParamType("T")
	return []cel.EnvOption{
		cel.Function(scan, cel.Overload(scan, []*cel.Type{same, cel.IntType}, same, cel.BinaryBinding(func(text, _ ref.Val) ref.Val { return text }))),
		cel.Function(smallPattern, cel.Overload(smallPattern, []*cel.Type{cel.StringType}, cel.StringType, cel.UnaryBinding(func(pattern ref.Val) ref.Val {
			if textBytes(pattern) > MaxCondition || programSize(string(pattern.(types.String))) > maxComputedProgram {
				return types.NewErr("a computed pattern must be small")
			}
			return pattern
		}))),
	}
}

// weighRegexes has each call of matches paid for before it runs.
func weighRegexes(tree *cel.Ast) {
	r := newRewriter(tree)
	r.visit(func(e ast.Expr) {
		call := e.AsCall()
		operands := operandsOf(call)
		if call.FunctionName() != overloads.Matches || len(operands) != 2 {
			return
		}
		size := maxComputedProgram
		if pattern, constant := operands[1].AsLiteral().(types.String); constant {
			size = programSize(string(pattern))
		} else {
			r.wrap(smallPattern, operands[1])
		}
		r.wrap(scan, operands[0], r.NewLiteral(r.nextID(), types.Int(size)))
	})
}
