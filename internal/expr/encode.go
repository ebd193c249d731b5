package expr

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// MaxOutput bounds a result, and each text on the way to it. It leaves room to wrap the largest event.
const MaxOutput = 2 * domain.MaxEventBytes

var errTooLong = errors.New("it makes more than 2 MiB")

// encode appends a value as JSON. It stops at the limit, since a value that holds its parts many times is small only in memory.
func encode(out []byte, value ref.Val) (_ []byte, err error) {
	switch v := unwrapped(value).(type) {
	case *array:
		out = append(out, v.published...)
	case *object:
		out, err = encodeObject(out, v)
	case traits.Lister:
		out = append(out, '[')
		for it := v.Iterator(); err == nil && it.HasNext() == types.True; out = append(out, ',') {
			out, err = encode(out, it.Next())
		}
		out = payload.Close(out, ']')
	case types.String:
		out = payload.AppendQuoted(out, string(v))
	case types.Bytes:
		out = payload.AppendQuoted(out, base64.StdEncoding.EncodeToString(v))
	case types.Timestamp:
		out = payload.AppendQuoted(out, domain.FormatTime(v.Time))
	case types.Duration:
		return encode(out, v.ConvertToType(types.StringType))
	case hugeInteger:
		out = append(out, v.digits...)
	case types.Int:
		out = strconv.AppendInt(out, int64(v), 10)
	case types.Uint:
		out = strconv.AppendUint(out, uint64(v), 10)
	case types.Double:
		if math.IsInf(float64(v), 0) || math.IsNaN(float64(v)) {
			return out, errors.New("it gives a number that is not finite")
		}
		out = append(out, jsontext.Float(float64(v)).String()...)
	case types.Bool:
		out = strconv.AppendBool(out, bool(v))
	case types.Null:
		out = append(out, "null"...)
	default:
		err = fmt.Errorf("it gives a %s, which cannot be written as JSON", v.Type().TypeName())
	}
	if len(out) > MaxOutput {
		return out, errTooLong
	}
	return out, err
}

func encodeObject(out []byte, o *object) (_ []byte, err error) {
	if o.published != nil {
		return append(out, o.published...), nil
	}
	out = append(out, '{')
	for _, key := range o.keys {
		name, ok := key.(types.String)
		if !ok {
			return out, fmt.Errorf("it gives a map with a key of type %s, and JSON has only strings as keys", key.Type().TypeName())
		}
		if out, err = encode(append(payload.AppendQuoted(out, string(name)), ':'), o.Get(key)); err != nil {
			return out, err
		}
		out = append(out, ',')
	}
	return payload.Close(out, '}'), nil
}
