package expr

import (
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
)

// CEL's checker cannot be stopped, and writes a type out in full at each level of it, whenever it meets it.
// A loop such as map(x, {x: x}) doubles a type, so a survey foresees the types before the checker may run.

// accumulator is the variable in which a loop gathers its result. No expression can spell it.
const accumulator = "@result"

// The checker's work is counted in steps, each of which takes it a microsecond or two.
const (
	stepsPerName = 1
	// A call tries each overload of its function.
	stepsPerCall = 6
	// A name that is not declared gets compared with all that are, for a suggestion.
	stepsPerUnknown = 40
	// Writing a type out at each level of it takes time by the square of its parts.
	squaredPartsPerStep = 8
)

// largestKept is the most parts that a stored expression's loop may have in the type that it runs over.
const largestKept = 8

// guess is what a survey knows of the type of a part.
type guess struct {
	*shape
	// open means that the checker may leave some of the type undecided, as it does for the items of [].
	open bool
}

func either(guesses ...guess) (all guess) {
	for _, g := range guesses {
		all = guess{overlay(all.shape, g.shape), all.open || g.open}
		// The survey has failed by then, and more would only take time.
		if all.size() > whenLoaded.typeParts {
			break
		}
	}
	return all
}

type variable struct {
	name string
	guess
}

type survey struct {
	*rewriter
	env    *cel.Env
	within limits
	// scope has the innermost variable last.
	scope []variable
	// work is the checker's, in steps.
	work int
	// beyond is the first limit that was passed.
	beyond error
}

// surveyTypes refuses an expression that the checker would take too long over, and readies any other for it.
func surveyTypes(env *cel.Env, tree *cel.Ast, within limits) error {
	s := &survey{rewriter: newRewriter(tree), env: env, within: within}
	for _, v := range env.Variables() {
		switch v.Type().Kind() {
		case types.TypeKind:
		case types.MapKind:
			s.scope = append(s.scope, variable{v.Name(), guess{shape: mapping(nil, nil)}})
		default:
			s.scope = append(s.scope, variable{name: v.Name()})
		}
	}
	s.part(s.tree.Expr())
	return s.beyond
}

func (s *survey) part(e ast.Expr) guess {
	if s.beyond != nil {
		return guess{}
	}
	g := s.byKind(e)
	s.work += s.effort(e) + g.size() + g.size()*g.size()/squaredPartsPerStep
	switch {
	case s.beyond != nil:
	case g.size() > s.within.typeParts:
		s.beyond = &limitError{typeTooLarge, s.within.typeParts}
	case s.work > s.within.checking:
		s.beyond = &limitError{tooHardToCheck, s.within.checking}
	default:
		return g
	}
	return guess{}
}

// effort returns the checker's work on a part, besides that on its type.
func (s *survey) effort(e ast.Expr) int {
	switch e.Kind() {
	case ast.IdentKind, ast.SelectKind:
		// The checker tries a.b.c, a.b and a in turn as names.
		root := e
		for root.Kind() == ast.SelectKind {
			root = root.AsSelect().Operand()
		}
		if _, known := s.variable(root.AsIdent()); root.Kind() == ast.IdentKind && !known {
			return stepsPerUnknown
		}
		return stepsPerName
	case ast.CallKind:
		function := e.AsCall().FunctionName()
		if s.env.HasFunction(function) || s.env.HasFunction("optional."+function) {
			return stepsPerCall
		}
		return stepsPerUnknown
	case ast.StructKind:
		return stepsPerUnknown
	}
	return 0
}

func (s *survey) parts(all []ast.Expr) []guess {
	guesses := make([]guess, len(all))
	for i, e := range all {
		guesses[i] = s.part(e)
	}
	return guesses
}

func (s *survey) byKind(e ast.Expr) guess {
	switch e.Kind() {
	case ast.IdentKind:
		return s.name(e.AsIdent())
	case ast.SelectKind:
		operand := s.part(e.AsSelect().Operand())
		if operand.shape == nil {
			return operand
		}
		return guess{operand.member(), operand.open}
	case ast.CallKind:
		// A leading dot names the same function.
		function := strings.TrimPrefix(e.AsCall().FunctionName(), ".")
		return resultOf(function, s.parts(operandsOf(e.AsCall())))
	case ast.ListKind:
		return s.list(e.AsList())
	case ast.MapKind:
		return s.entries(e.AsMap())
	case ast.StructKind:
		for _, field := range e.AsStruct().Fields() {
			s.part(field.AsStructField().Value())
		}
		return guess{shape: mapping(nil, nil)}
	case ast.ComprehensionKind:
		return s.loop(e.AsComprehension())
	}
	return guess{}
}

func (s *survey) variable(name string) (_ guess, known bool) {
	for _, v := range slices.Backward(s.scope) {
		if v.name == name {
			return v.guess, true
		}
	}
	return guess{}, false
}

func (s *survey) name(name string) guess {
	if g, known := s.variable(name); known {
		return g
	}
	// It may name a type, and the largest such is type(map(dyn, dyn)).
	return guess{shape: holding(mapping(nil, nil))}
}

// written covers an item of a list or map. One that is marked with ? stands for its content.
func (s *survey) written(e ast.Expr, optional bool) guess {
	g := s.part(e)
	if optional {
		g.shape = g.content()
	}
	return g
}

func (s *survey) list(list ast.ListExpr) guess {
	optional := make(map[int]bool)
	for _, i := range list.OptionalIndices() {
		optional[int(i)] = true
	}
	items := guess{open: list.Size() == 0}
	for i, item := range list.Elements() {
		items = either(items, s.written(item, optional[i]))
	}
	return guess{holding(items.shape), items.open}
}

func (s *survey) entries(m ast.MapExpr) guess {
	var keys, values guess
	for _, e := range m.Entries() {
		entry := e.AsMapEntry()
		keys = either(keys, s.part(entry.Key()))
		values = either(values, s.written(entry.Value(), entry.IsOptional()))
	}
	return guess{mapping(keys.shape, values.shape), keys.open || values.open || m.Size() == 0}
}

func (s *survey) loop(loop ast.ComprehensionExpr) guess {
	outer := s.scope
	defer func() { s.scope = outer }()
	if loop.AccuVar() != accumulator {
		// optMap and optFlatMap name a value by a loop that never runs.
		s.scope = append(s.scope, variable{loop.AccuVar(), guess{shape: s.decided(loop.AccuInit())}})
		return s.part(loop.Result())
	}
	item := s.decided(loop.IterRange()).item()
	start := s.part(loop.AccuInit()).shape
	s.scope = append(s.scope, variable{accumulator, guess{shape: start}}, variable{loop.IterVar(), guess{shape: item}})
	s.part(loop.LoopCondition())
	return either(s.part(loop.LoopStep()), s.part(loop.Result()))
}

// decided returns the shape of what a variable is taken from, and makes that dynamic if its type is open.
// Otherwise a == {b: b} && b == {c: c} would decide the types after the survey, and double them unseen.
// A stored expression also has a large type made dynamic, which stops its growth and changes no result.
func (s *survey) decided(source ast.Expr) *shape {
	g := s.part(source)
	tooLarge := s.within.lenient && g.size() > largestKept
	if !g.open && !tooLarge {
		return g.shape
	}
	s.wrap(overloads.TypeConvertDyn, source)
	return nil
}

// resultOf covers the result of each function whose type has parts.
func resultOf(function string, operands []guess) guess {
	var first, last guess
	if len(operands) > 0 {
		first, last = operands[0], operands[len(operands)-1]
	}
	switch function {
	case weigh, compare, build, hash, convert, mustBeOptional:
		return first
	case operators.Add:
		return either(operands...)
	case operators.Conditional:
		return either(operands[1:]...)
	case operators.Index:
		return guess{first.member(), true}
	case operators.OptIndex:
		return guess{holding(overlay(first.content(), first.content().content())), true}
	case operators.OptSelect:
		return guess{holding(overlay(first.content(), first.content().content())), first.open}
	case "of", "ofNonZeroValue", "optional.of", "optional.ofNonZeroValue", overloads.TypeConvertType:
		return guess{holding(last.shape), last.open}
	case "none", "optional.none", "or":
		return guess{overlay(holding(nil), either(operands...).shape), true}
	case "value":
		return guess{first.content(), true}
	case "orValue":
		return either(guess{first.content(), first.open}, last)
	case "split":
		return guess{shape: holding(nil)}
	case makeObject:
		return guess{shape: mapping(nil, nil)}
	}
	return guess{}
}
