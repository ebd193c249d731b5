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
var textFunctions = map[string]growth{
	"lowerAscii": addsNothing, "upperAscii": addsNothing, "trim": addsNothing, "substring": addsNothing, "split": addsNothing,
	"replace": func(args []ref.Val) (int, error) {
		return strings.Count(string(args[0].(types.String)), string(args[1].(types.String))) * (textBytes(args[2]) - textBytes(args[1])), nil
	},
	"join": func(args []ref.Val) (int, error) {
		items, err := encode(nil, args[0])
		return len(items) + int(args[0].(traits.Lister).Size().(types.Int))*textBytes(args[len(args)-1]), err
	},
	"format": func(args []ref.Val) (int, error) {
		items, err := encode(nil, args[1])
		return len(items), err
	},
}

// growth returns about how many bytes a call adds.
type growth func(args []ref.Val) (int, error)

func addsNothing([]ref.Val) (int, error) { return 0, nil }

// withHugeAsText keeps format from rounding a huge integer.
func withHugeAsText(list traits.Lister) ref.Val {
	var items []ref.Val
	for it := list.Iterator(); it.HasNext() == types.True; {
		item := it.Next()
		if huge, ok := item.(hugeInteger); ok {
			item = types.String(huge.digits)
		}
		items = append(items, item)
	}
	return types.NewRefValList(types.DefaultTypeAdapter, items)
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

func bounded(binding *functions.Overload, adds growth) functions.FunctionOp {
	return func(args ...ref.Val) ref.Val {
		switch added, err := adds(args); {
		case err != nil:
			return types.WrapErr(err)
		case textBytes(args[0])+added > MaxOutput:
			return types.WrapErr(errTooLong)
		case binding.Operator == "string_format":
			return binding.Function(args[0], withHugeAsText(args[1].(traits.Lister)))
		}
		return invoke(binding, args)
	}
}
