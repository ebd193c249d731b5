package expr

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/functions"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"
)

const (
	// comparedPerStep is the bytes that a step pays a search to compare. At worst it does all of its needle at each place.
	comparedPerStep = 16_000
	// stepsPerZone is for reading a time zone from its file.
	stepsPerZone = 200
	// maxJoins bounds how many sums of lists lie between a list and its items.
	maxJoins = 8
)

// meteredFunction pays for its work before it does it, since a single call could outlast any budget.
type meteredFunction func(m *meter, args []ref.Val) ref.Val

// meteredCall takes the place of one of CEL's calls.
type meteredCall struct {
	interpreter.InterpretableCall
	operands []interpreter.InterpretableV2
	function meteredFunction
}

// Exec implements interpreter.InterpretableV2.
func (c *meteredCall) Exec(frame *interpreter.ExecutionFrame) ref.Val {
	args := make([]ref.Val, len(c.operands))
	for i, operand := range c.operands {
		args[i] = operand.Exec(frame)
		if types.IsError(args[i]) {
			return args[i]
		}
	}
	result := c.function(meterOf(frame), args)
	frame.CostTracker().EvalVarArgs(frame, c.ID(), c, args, result)
	return result
}

// Eval implements interpreter.Interpretable.
func (c *meteredCall) Eval(variables interpreter.Activation) ref.Val {
	return interpreter.EvalActivation(variables, c.Exec)
}

// meterCalls puts the metered functions into a program as it is planned.
func meterCalls(metered map[string]meteredFunction, patterns *constantPatterns) interpreter.InterpretableDecoratorV2 {
	return func(planned interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
		call, ok := planned.(interpreter.InterpretableCall)
		if !ok || metered[call.Function()] == nil {
			return planned, nil
		}
		replacement := &meteredCall{call, call.Args(), metered[call.Function()]}
		if text, constant := constantPatternOf(call); constant {
			p, err := patterns.compile(text)
			if err != nil {
				return nil, err
			}
			replacement.function = p.match
		}
		return replacement, nil
	}
}

func meterFunctions(env *cel.Env) (map[string]meteredFunction, error) {
	metered := map[string]meteredFunction{operators.Add: add, operators.In: isIn, overloads.Matches: matchComputed}
	wrappers := map[string]func(name string, plain *functions.Overload) meteredFunction{}
	for _, name := range slices.AppendSeq([]string{toJSON, overloads.Contains}, maps.Keys(textFunctions)) {
		wrappers[name] = readingText
	}
	for _, name := range []string{
		overloads.TimeGetFullYear, overloads.TimeGetMonth, overloads.TimeGetDayOfYear, overloads.TimeGetDate,
		overloads.TimeGetDayOfMonth, overloads.TimeGetDayOfWeek, overloads.TimeGetHours, overloads.TimeGetMinutes,
		overloads.TimeGetSeconds, overloads.TimeGetMilliseconds,
	} {
		wrappers[name] = inZone
	}
	declared := env.Functions()
	for name, wrap := range wrappers {
		bindings, err := declared[name].Bindings()
		if err != nil {
			return nil, fmt.Errorf("CEL's function %s: %w", name, err)
		}
		// The binding that has the function's own name picks an overload by the arguments.
		i := slices.IndexFunc(bindings, func(b *functions.Overload) bool { return b.Operator == name })
		if i < 0 {
			return nil, fmt.Errorf("CEL's function %s has no binding", name)
		}
		metered[name] = wrap(name, bindings[i])
	}
	return metered, nil
}

func invoke(binding *functions.Overload, args []ref.Val) ref.Val {
	switch {
	case len(args) == 1 && binding.Unary != nil:
		return binding.Unary(args[0])
	case len(args) == 2 && binding.Binary != nil:
		return binding.Binary(args[0], args[1])
	}
	return binding.Function(args...)
}

func readingText(name string, plain *functions.Overload) meteredFunction {
	return func(m *meter, args []ref.Val) ref.Val {
		for _, arg := range args {
			m.pay(scale{limit: m.left()}.steps(arg) + textBytes(arg)/decodedPerStep)
		}
		switch name {
		case overloads.Contains, "split", "replace":
			places := max(textBytes(args[0])-textBytes(args[1]), 0)
			m.pay(places * textBytes(args[1]) / comparedPerStep)
		case "format":
			m.pay(formatCost(args[1]))
		}
		return invoke(plain, args)
	}
}

// formatCost is for decimals, whose digits are worked out one by one: 1e308 has 309. The value has been weighed.
func formatCost(v ref.Val) (steps int) {
	const bitsPerStep = 16
	switch v := v.(type) {
	case types.Double:
		_, exponent := math.Frexp(float64(v))
		steps = 1 + max(exponent, -exponent)/bitsPerStep
	case traits.Iterable:
		for it := v.Iterator(); it.HasNext() == types.True; {
			item := it.Next()
			if entries, ok := v.(traits.Mapper); ok {
				item = entries.Get(item)
			}
			// Each item goes through the package fmt.
			steps += 1 + formatCost(item)
		}
	}
	return steps
}

// inZone reads a named time zone once for an evaluation, where CEL would at each call.
func inZone(_ string, plain *functions.Overload) meteredFunction {
	return func(m *meter, args []ref.Val) ref.Val {
		at, isTime := args[0].(types.Timestamp)
		name, hasZone := args[len(args)-1].(types.String)
		if !isTime || !hasZone {
			return invoke(plain, args)
		}
		m.pay(len(name) / joinedPerStep)
		if strings.Contains(string(name), ":") {
			// It is an offset.
			return invoke(plain, args)
		}
		zone, err := m.zone(string(name))
		if err != nil {
			return types.WrapErr(err)
		}
		_, offset := at.In(zone).Zone()
		wallClock := types.Timestamp{Time: at.Time.Add(time.Duration(offset) * time.Second)}
		return invoke(plain, []ref.Val{wallClock, types.String("UTC")})
	}
}

func (m *meter) zone(name string) (*time.Location, error) {
	if zone, known := m.zones[name]; known {
		return zone, nil
	}
	m.pay(stepsPerZone)
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, err
	}
	if m.zones == nil {
		m.zones = map[string]*time.Location{}
	}
	m.zones[name] = zone
	return zone, nil
}

func isIn(m *meter, args []ref.Val) ref.Val {
	container, ok := args[1].(traits.Container)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	m.pay(textBytes(args[0]) / bytesPerStep)
	if list, ok := container.(traits.Lister); ok {
		m.pay(itemsIn(list) * (1 + textBytes(args[0])/bytesPerStep) / itemsPerStep)
	}
	return container.Contains(args[0])
}

// joined is a sum of lists. CEL keeps the two sides, and goes down through every such sum for each item that it reads.
type joined struct {
	traits.Lister
	joins int
}

// IsZeroValue implements traits.Zeroer.
func (j *joined) IsZeroValue() bool { return itemsIn(j) == 0 }

func joinsIn(v ref.Val) int {
	if j, ok := v.(*joined); ok {
		return j.joins
	}
	return 0
}

func add(m *meter, args []ref.Val) ref.Val {
	left, ok := args[0].(traits.Adder)
	if !ok {
		return types.NoSuchOverloadErr()
	}
	sum := left.Add(args[1])
	list, isList := sum.(traits.Lister)
	if _, isAccumulator := sum.(traits.MutableLister); !isList || isAccumulator {
		return sum
	}
	if joins := 1 + max(joinsIn(args[0]), joinsIn(args[1])); joins <= maxJoins {
		return &joined{list, joins}
	}
	m.pay(itemsIn(list))
	items := make([]ref.Val, itemsIn(list))
	for i := range items {
		items[i] = list.Get(types.Int(i))
	}
	return types.NewRefValList(types.DefaultTypeAdapter, items)
}
