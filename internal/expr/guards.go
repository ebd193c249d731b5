package expr

import (
	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// A guard is a function that returns its first argument, and costs what the work that follows on that will.
// Guards are put into an expression where CEL does work that is no call, or that we cannot take over.
const (
	// weigh costs a walk through all of a value.
	weigh = "@weigh"
	// compare costs that walk too, and looking up a key for each map in the value.
	compare = "@compare"
	// build costs a step for each item of a list or map.
	build = "@build"
	// hash costs reading a key.
	hash = "@hash"
	// convert costs making a value into a protobuf message.
	convert = "@convert"
	// turn costs its second argument.
	turn = "@turn"
	// mustBeOptional is free. It refuses a value before CEL does, whose error would print all of it.
	mustBeOptional = "@mustBeOptional"
)

// partsPerStep is how many parts of a loop's body one step of each turn pays for.
const partsPerStep = 16

func declareGuards() []cel.EnvOption {
	same := cel.TypeParamType("T")
	declare := func(name string, binding cel.OverloadOpt, args ...*cel.Type) cel.EnvOption {
		return cel.Function(name, cel.Overload(name, args, args[0], binding))
	}
	identity := cel.UnaryBinding(func(v ref.Val) ref.Val { return v })
	return []cel.EnvOption{
		declare(weigh, identity, same),
		declare(compare, identity, same),
		declare(build, identity, same),
		declare(hash, identity, same),
		declare(convert, identity, same),
		declare(turn, cel.BinaryBinding(func(v, _ ref.Val) ref.Val { return v }), cel.BoolType, cel.IntType),
		declare(mustBeOptional, cel.UnaryBinding(func(v ref.Val) ref.Val {
			if _, ok := v.(*types.Optional); !ok {
				return types.NewErr("an item that is marked with ? must be optional, not a %s", v.Type().TypeName())
			}
			return v
		}), same),
	}
}

func (m *meter) guardCost(function string, args []ref.Val) (steps int, isGuard bool) {
	switch function {
	case weigh:
		return scale{limit: m.left()}.steps(args[0]), true
	case compare:
		// Comparing two maps looks up the keys of the left one, which is not weighed, until one is missing.
		perMap := m.longestKey / bytesPerStep * itemsPerStep
		return scale{limit: m.left(), perMap: perMap}.steps(args[0]), true
	case build:
		return itemsIn(args[0]), true
	case hash:
		m.longestKey = max(m.longestKey, textBytes(args[0]))
		return textBytes(args[0]) / bytesPerStep, true
	case convert:
		affordable := scale{limit: m.left() / (stepsPerConverted * itemsPerStep)}
		return stepsPerConverted * affordable.weight(args[0], 0), true
	case turn:
		return int(args[1].(types.Int)), true
	}
	return 0, function == mustBeOptional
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
			guard := weigh
			if call.FunctionName() != operators.Add {
				guard = compare
				spare(right)
			} else if right.AsList().Size() == 1 {
				// CEL knows the steps of map and filter by this shape, and without it takes quadratic time for them.
				right = right.AsList().Elements()[0]
			}
			if left.Kind() != ast.LiteralKind && right.Kind() != ast.LiteralKind {
				r.wrap(guard, right)
			}
		}
	})
}

// guardKeys has each key that may be long paid for, whether it goes into a map or is looked up in one.
func guardKeys(tree *cel.Ast) {
	r := newRewriter(tree)
	guard := func(key ast.Expr) {
		if key.Kind() != ast.LiteralKind || textBytes(key.AsLiteral()) >= bytesPerStep {
			r.wrap(hash, key)
		}
	}
	r.visit(func(e ast.Expr) {
		for _, entry := range e.AsMap().Entries() {
			guard(entry.AsMapEntry().Key())
		}
		if call := e.AsCall(); call.FunctionName() == operators.Index || call.FunctionName() == operators.OptIndex {
			guard(call.Args()[1])
		}
	})
}

// guardItems guards what goes into a message, and each item that is marked with ?.
func guardItems(tree *cel.Ast) {
	r := newRewriter(tree)
	r.visit(func(e ast.Expr) {
		for _, i := range e.AsList().OptionalIndices() {
			r.wrap(mustBeOptional, e.AsList().Elements()[i])
		}
		for _, entry := range e.AsMap().Entries() {
			if entry := entry.AsMapEntry(); entry.IsOptional() {
				r.wrap(mustBeOptional, entry.Value())
			}
		}
		for _, field := range e.AsStruct().Fields() {
			// This also bounds what the error prints, if the field is marked with ? and its value is not optional.
			r.wrap(convert, field.AsStructField().Value())
		}
	})
}

// chargeTurns has each turn of a long loop paid for by the size of its body. To CEL, constants and logic
// are free, and so is all that an error passes through, so a turn could run a thousand parts for one step.
func chargeTurns(tree *cel.Ast) {
	r := newRewriter(tree)
	r.visit(func(e ast.Expr) {
		if e.Kind() != ast.ComprehensionKind {
			return
		}
		loop := e.AsComprehension()
		if steps := partsPerTurn(loop.LoopStep()) / partsPerStep; steps > 0 {
			r.wrap(turn, loop.LoopCondition(), r.NewLiteral(r.nextID(), types.Int(steps)))
		}
	})
}

// partsPerTurn leaves out the body of an inner loop, which pays for its own turns.
func partsPerTurn(e ast.Expr) int {
	// A long name takes time to look up.
	const textPerPart = 100
	parts := 1 + (len(e.AsIdent())+len(e.AsSelect().FieldName())+textBytes(e.AsLiteral()))/textPerPart
	for _, child := range childrenOf(e) {
		if e.Kind() != ast.ComprehensionKind || child != e.AsComprehension().LoopStep() {
			parts += partsPerTurn(child)
		}
	}
	return parts
}
