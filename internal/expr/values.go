package expr

import (
	"bytes"
	"strconv"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"github.com/go-json-experiment/json/jsontext"
)

// object is a map that keeps the order of its keys, where CEL's own would give another at each run.
type object struct {
	traits.Mapper
	keys []ref.Val
	// published is set for a part of the event, which then goes out as it came.
	published []byte
}

func newObject(keysAndValues []ref.Val) *object {
	o, entries := &object{}, make(map[ref.Val]ref.Val, len(keysAndValues)/2)
	for i := 0; i < len(keysAndValues); i += 2 {
		key := keysAndValues[i]
		if _, repeated := entries[key]; !repeated {
			o.keys = append(o.keys, key)
		}
		entries[key] = keysAndValues[i+1]
	}
	o.Mapper = types.NewRefValMap(types.DefaultTypeAdapter, entries)
	return o
}

// Iterator implements traits.Iterable.
func (o *object) Iterator() traits.Iterator {
	return types.NewRefValList(types.DefaultTypeAdapter, o.keys).Iterator()
}

// IsZeroValue implements traits.Zeroer.
func (o *object) IsZeroValue() bool { return len(o.keys) == 0 }

// array is a list that is part of the event.
type array struct {
	traits.Lister
	published []byte
}

// IsZeroValue implements traits.Zeroer.
func (a *array) IsZeroValue() bool { return a.Size() == types.IntZero }

// publishedText returns the text of a list or map that is part of the event, and nil for any other value.
func publishedText(v ref.Val) []byte {
	switch v := v.(type) {
	case *array:
		return v.published
	case *object:
		return v.published
	}
	return nil
}

// hugeInteger is a whole number beyond 64 bits. It can be passed on exactly, and CEL computes with the nearest decimal.
type hugeInteger struct {
	types.Double
	digits string
}

// ConvertToType implements ref.Val.
func (h hugeInteger) ConvertToType(to ref.Type) ref.Val {
	if to == types.StringType {
		return types.String(h.digits)
	}
	return h.Double.ConvertToType(to)
}

// Equal implements ref.Val.
func (h hugeInteger) Equal(other ref.Val) ref.Val {
	if o, ok := other.(hugeInteger); ok {
		return types.Bool(h.digits == o.digits)
	}
	return h.Double.Equal(other)
}

// decode reads JSON that publishing has checked. Absent attributes become an empty map.
func (d *decoder) decode(text []byte) ref.Val {
	if len(text) == 0 {
		return newObject(nil)
	}
	d.text = text
	d.Decoder = jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return d.value()
}

type decoder struct {
	*jsontext.Decoder
	text []byte
	// exact keeps the digits of a huge integer, at the price that it cannot stand right of an operator.
	exact      bool
	longestKey int
}

func (d *decoder) value() ref.Val {
	token, err := d.ReadToken()
	if err != nil {
		return types.WrapErr(err)
	}
	switch kind := token.Kind(); kind {
	case '{', '[':
		return d.container(kind == '{')
	case '"':
		return types.String(token.String())
	case '0':
		return d.number(token.String())
	case 'n':
		return types.NullValue
	}
	return types.Bool(token.Bool())
}

func (d *decoder) container(isObject bool) ref.Val {
	start := d.InputOffset() - 1
	var items []ref.Val
	for next := d.PeekKind(); next != '}' && next != ']' && next != 0; next = d.PeekKind() {
		item := d.value()
		if types.IsError(item) {
			return item
		}
		items = append(items, item)
	}
	if _, err := d.ReadToken(); err != nil {
		return types.WrapErr(err)
	}
	published := d.text[start:d.InputOffset()]
	if !isObject {
		return &array{types.NewRefValList(types.DefaultTypeAdapter, items), published}
	}
	o := newObject(items)
	o.published = published
	for _, key := range o.keys {
		d.longestKey = max(d.longestKey, textBytes(key))
	}
	return o
}

// number makes whole numbers integers, so that 64-bit IDs compare exactly.
func (d *decoder) number(text string) ref.Val {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return types.Int(n)
	}
	if n, err := strconv.ParseUint(text, 10, 64); err == nil {
		return types.Uint(n)
	}
	f, _ := strconv.ParseFloat(text, 64) // Out of range gives an infinity, which compares as it should.
	if d.exact && !strings.ContainsAny(text, ".eE") {
		return hugeInteger{types.Double(f), text}
	}
	return types.Double(f)
}

// makeObject takes a list of keys and values by turns. It leaves out the entry of an optional value that is absent.
const makeObject = "@object"

func declareObject() cel.EnvOption {
	return cel.Function(makeObject, cel.Overload(makeObject, []*cel.Type{cel.DynType}, cel.MapType(cel.DynType, cel.DynType),
		cel.UnaryBinding(func(list ref.Val) ref.Val {
			var kept []ref.Val
			for it := list.(traits.Lister).Iterator(); it.HasNext() == types.True; {
				key, value := it.Next(), it.Next()
				switch key.(type) {
				case types.String, types.Int, types.Uint, types.Bool:
				default:
					return types.NewErr("a map's key cannot be a %s", key.Type().TypeName())
				}
				if optional, ok := value.(*types.Optional); !ok || optional.HasValue() {
					kept = append(kept, key, unwrapped(value))
				}
			}
			return newObject(kept)
		})))
}

// unwrapped returns the content of an optional value, or null if it has none.
func unwrapped(v ref.Val) ref.Val {
	optional, ok := v.(*types.Optional)
	if !ok {
		return v
	} else if !optional.HasValue() {
		return types.NullValue
	}
	return unwrapped(optional.GetValue())
}

// keepKeyOrder turns each map that is written out into a call of makeObject.
func keepKeyOrder(tree *cel.Ast) {
	r := newRewriter(tree)
	r.visit(func(e ast.Expr) {
		if e.Kind() != ast.MapKind {
			return
		}
		e.SetKindCase(r.NewCall(e.ID(), makeObject, r.NewList(r.nextID(), childrenOf(e), nil)))
	})
}
