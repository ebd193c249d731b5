package expr

import (
	"errors"

	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/overloads"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// CEL's own accounting bounds too little where values come from JSON. It charges one step for a call
// whose types are known only at run time, looks only at the top of a nested value, and charges after
// the call. It also counts every character of a long text to learn that comparing it with a short one is cheap.

const (
	// One step pays for visiting this many items of a list or map, or this many bytes of text.
	itemsPerStep = 10
	bytesPerStep = 250
	// A map takes longer to walk than a list, so it counts for this many more items, and so does each of its entries.
	itemsPerMap   = 7
	itemsPerEntry = 2
	// joinedPerStep is the bytes of new text that a step pays for. It is low because they may all be kept.
	joinedPerStep = 10
	// decodedPerStep is the bytes that a step pays a text function to read, which it does a character at a time.
	decodedPerStep = 50
	// stepsPerConverted is for each item that goes into a protobuf message, which CEL does by reflection.
	stepsPerConverted = 10
)

// CallCost implements cost.ActualCostEstimator. CEL asks it after each call, so it is for work that is small
// beside what the arguments have cost already. A guard or a metered function pays for any other beforehand.
func (m *meter) CallCost(function, overloadID string, args []ref.Val, result ref.Val) *uint64 {
	if overloadID == overloads.AddString || overloadID == overloads.AddBytes {
		// CEL's price is by the character, and so is fair to every script.
		return nil
	}
	if steps, isGuard := m.guardCost(function, args); isGuard {
		m.pay(steps)
		return &noSteps
	}
	m.pay(1 + m.callCost(function, args, result))
	return &noSteps
}

// noSteps is the answer to CEL once a call is paid for. It is shared to save an allocation at each call.
var noSteps uint64

func (m *meter) callCost(function string, args []ref.Val, result ref.Val) int {
	switch function {
	case operators.Equals, operators.NotEquals,
		operators.Less, operators.LessEquals, operators.Greater, operators.GreaterEquals:
		return min(textBytes(args[0]), textBytes(args[1])) / bytesPerStep
	case overloads.StartsWith, overloads.EndsWith:
		return textBytes(args[1]) / bytesPerStep
	case overloads.Size:
		return textBytes(args[0]) / bytesPerStep
	case overloads.TypeConvertInt, overloads.TypeConvertUint, overloads.TypeConvertDouble, overloads.TypeConvertBool,
		overloads.TypeConvertTimestamp, overloads.TypeConvertDuration:
		if types.IsError(result) {
			// The error may quote the text.
			return textBytes(args[0]) / joinedPerStep
		}
		return textBytes(args[0]) / decodedPerStep
	case overloads.TypeConvertString, overloads.TypeConvertBytes:
		if args[0].Type() != result.Type() {
			return textBytes(args[0]) / joinedPerStep
		}
	case operators.Add:
		return textBytes(result) / joinedPerStep
	}
	if function == toJSON || textFunctions[function] != nil {
		return m.madeCost(result)
	}
	return 0
}

// madeCost charges for what a function of texts has made. One that refused may have gone far to find that out.
func (m *meter) madeCost(result ref.Val) int {
	if err, failed := result.(*types.Err); failed && errors.Is(err, errTooLong) {
		m.stop()
	}
	return itemsIn(result) + textBytes(result)/joinedPerStep
}

// scale finds what a walk through all of a value costs.
type scale struct {
	// limit is the steps beyond which there is no need to count.
	limit int
	// perMap is the further items that each map counts for.
	perMap int
	// copies means that a part of the event is copied as text, and not walked.
	copies bool
}

func (s scale) steps(v ref.Val) int { return s.weight(v, 0) / itemsPerStep }

// weight adds to sum the items in a value at every depth.
func (s scale) weight(v ref.Val, sum int) int {
	const bytesPerItem = bytesPerStep / itemsPerStep
	sum += 1 + textBytes(v)/bytesPerItem
	// The text of a part of the event can be far longer than its items show, as that of 1.000…0 is.
	published := publishedText(v)
	least := sum + len(published)/bytesPerItem
	if published != nil && s.copies {
		return least
	}
	switch v := v.(type) {
	case *types.Optional:
		if v.HasValue() {
			sum = s.weight(v.GetValue(), sum)
		}
	case traits.Lister:
		for i, size := 0, itemsIn(v); i < size && s.within(sum); i++ {
			sum = s.weight(v.Get(types.Int(i)), sum)
		}
	case traits.Mapper:
		sum += itemsPerMap + s.perMap
		for it := v.Iterator(); s.within(sum) && it.HasNext() == types.True; {
			key := it.Next()
			sum = s.weight(key, sum+itemsPerEntry)
			sum = s.weight(v.Get(key), sum)
		}
	}
	return max(sum, least)
}

func (s scale) within(sum int) bool { return sum/itemsPerStep <= s.limit }

func textBytes(v ref.Val) int {
	switch text := v.(type) {
	case types.String:
		return len(text)
	case types.Bytes:
		return len(text)
	case hugeInteger:
		return len(text.digits)
	}
	return 0
}

// itemsIn returns the size of a list or map, and zero for any other value.
func itemsIn(v ref.Val) int {
	switch items := v.(type) {
	case traits.Lister:
		return int(items.Size().(types.Int))
	case traits.Mapper:
		return int(items.Size().(types.Int))
	}
	return 0
}
