package expr

import (
	"fmt"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/functions"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/ext"
)

const toJSON = "toJSON"

// textFunctions are those of CEL's string library that take linear time. Each has a bound on what it
// adds to its first argument, which is asked first: CEL charges for a call only once the memory is taken.
var textFunctions = map[string]func(args []ref.Val) int{
	"lowerAscii": addsNothing, "upperAscii": addsNothing, "trim": addsNothing, "substring": addsNothing, "split": addsNothing,
	"replace": func(args []ref.Val) int {
		return strings.Count(string(args[0].(types.String)), string(args[1].(types.String))) * (textBytes(args[2]) - textBytes(args[1]))
	},
	"join": func(args []ref.Val) int {
		return lengthAsJSON(args[0]) + int(args[0].(traits.Lister).Size().(types.Int))*textBytes(args[len(args)-1])
	},
	"format": func(args []ref.Val) int { return lengthAsJSON(args[1]) },
}

func addsNothing([]ref.Val) int { return 0 }

// lengthAsJSON is over the limit for a value that has none.
func lengthAsJSON(v ref.Val) int {
	text, err := encode(nil, v)
	if err != nil {
		return MaxOutput + 1
	}
	return len(text)
}

func declareTextFunctions() (options []cel.EnvOption, err error) {
	library, err := cel.NewEnv(ext.Strings())
	if err != nil {
		return nil, err
	}
	for name, adds := range textFunctions {
		function := library.Functions()[name]
		bindings, err := function.Bindings()
		if err != nil {
			return nil, fmt.Errorf("CEL's function %s: %w", name, err)
		}
		for _, o := range function.OverloadDecls() {
			binding := bindings[slices.IndexFunc(bindings, func(b *functions.Overload) bool { return b.Operator == o.ID() })]
			options = append(options, cel.Function(name, cel.MemberOverload(o.ID(), o.ArgTypes(), o.ResultType(), cel.FunctionBinding(bounded(binding, adds)))))
		}
	}
	return append(options, cel.Function(toJSON, cel.Overload(toJSON, []*cel.Type{cel.DynType}, cel.StringType, cel.UnaryBinding(func(v ref.Val) ref.Val {
		text, err := encode(nil, v)
		if err != nil {
			return types.WrapErr(err)
		}
		return types.String(text)
	})))), nil
}

func bounded(binding *functions.Overload, adds func([]ref.Val) int) functions.FunctionOp {
	return func(args ...ref.Val) ref.Val {
		switch {
		case textBytes(args[0])+adds(args) > MaxOutput:
			return types.WrapErr(errTooLong)
		case binding.Unary != nil:
			return binding.Unary(args[0])
		case binding.Binary != nil:
			return binding.Binary(args[0], args[1])
		}
		return binding.Function(args...)
	}
}
