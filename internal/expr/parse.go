package expr

import (
	"cmp"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/parser"
)

// parse uses CEL's Pratt parser, which takes linear time. The one that an environment offers
// looks far ahead at each minus sign, and takes a quarter of a second over a list of negative numbers.
func parse(env *cel.Env, expression string, within limits) (*cel.Ast, error) {
	pratt, err := parser.NewParser(
		parser.EnablePrattParser(true),
		parser.EnableOptionalSyntax(true),
		parser.Macros(env.Macros()...),
		parser.MaxRecursionDepth(maxDepth),
		// optMap copies its target, so a chain of them doubles the tree at each link.
		parser.MaxExpressionNodeCount(within.parts),
	)
	if err != nil {
		return nil, err
	}
	source := common.NewTextSource(expression)
	parsed, faults := pratt.Parse(source)
	// The parser tells of its limits only in words.
	for _, fault := range faults.GetErrors() {
		if strings.HasPrefix(fault.Message, "expression recursion limit exceeded") {
			return nil, &limitError{tooDeep, maxDepth}
		}
		if strings.HasPrefix(fault.Message, "expression count exceeds limit") {
			return nil, &limitError{tooManyParts, within.parts}
		}
	}
	if len(faults.GetErrors()) > 0 && within.lenient {
		return parseAsBefore(env, expression, within)
	}
	if len(faults.GetErrors()) > 0 {
		return nil, firstFault(faults.GetErrors())
	}
	if ast.NodeCount(parsed) > within.parts {
		return nil, &limitError{tooManyParts, within.parts}
	}
	// An environment takes a tree that it did not parse only in this form.
	message, err := ast.ToProto(parsed)
	if err != nil {
		return nil, faultOfWhole(err.Error())
	}
	tree, err := cel.CheckedExprToAstWithSource(message, source)
	if err != nil {
		// It has a bound of its own on the depth, which counts several levels for each loop.
		return nil, &limitError{tooDeep, maxDepth}
	}
	return tree, nil
}

// parseAsBefore uses the parser of earlier releases, which takes a little more, such as [,] for an empty list.
func parseAsBefore(env *cel.Env, expression string, within limits) (*cel.Ast, error) {
	former, err := env.Extend(cel.ParserRecursionLimit(maxDepth), cel.ExpressionNodeLimit(within.parts))
	if err != nil {
		return nil, err
	}
	tree, issues := former.Parse(expression)
	if faults := issues.Errors(); len(faults) > 0 {
		return nil, firstFault(faults)
	}
	return tree, nil
}

func firstFault(faults []*common.Error) *faultError {
	first := slices.MinFunc(faults, func(a, b *common.Error) int {
		return cmp.Or(a.Location.Line()-b.Location.Line(), a.Location.Column()-b.Location.Column())
	})
	// A part that we added has no place.
	return &faultError{max(first.Location.Line(), 1), max(first.Location.Column()+1, 1), first.Message}
}
