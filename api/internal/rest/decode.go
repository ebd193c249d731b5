package rest

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"strconv"
	"strings"

	json "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/domain"
)

// Repeated names and lone surrogate escapes are legal JSON, and a payload must go out as it came.
var lenient = json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))

// decode reads one JSON object. An empty body counts as one with no fields.
func decode(text []byte, in any, strict bool) error {
	text = bytes.TrimSpace(text)
	if len(text) == 0 {
		return nil
	}
	err := json.Unmarshal(text, in, lenient, json.RejectUnknownMembers(strict))
	if known, ok := errors.AsType[*domain.Error](err); ok {
		return known
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return malformed(syntax)
	}
	wrong, ok := errors.AsType[*json.SemanticError](err)
	switch {
	case err == nil && text[0] == '{':
		return nil
	case !ok || wrong.JSONPointer == "":
		return domain.Errorf(domain.BadRequest, "the body must be one JSON object")
	}
	field := fieldName(wrong.JSONPointer)
	if errors.Is(err, json.ErrUnknownName) {
		return domain.Invalid(field, "there is no field %s; check its spelling", field)
	}
	return domain.Invalid(field, "%s must be %s", field, describeType(wrong.GoType))
}

// ReadAtMost reads an array and stops at a limit. Counting afterwards would let 16 MiB of {} take half a gigabyte.
func ReadAtMost[T any](decoder *jsontext.Decoder, field string, limit int) (items []T, err error) {
	if token, err := decoder.ReadToken(); err != nil {
		return nil, err
	} else if token.Kind() != '[' {
		return nil, domain.Invalid(field, "%s must be an array", field)
	}
	for decoder.PeekKind() != ']' {
		if len(items) == limit {
			err := domain.Errorf(domain.TooLarge, "a request holds at most %d %s; split it", limit, field)
			err.Details = domain.Details{Field: field, Limit: limit}
			return nil, err
		}
		var item T
		if err := json.UnmarshalDecode(decoder, &item); err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	_, err = decoder.ReadToken()
	return items, err
}

// malformed never repeats the text around the fault, which may be a secret.
func malformed(err *jsontext.SyntacticError) error {
	switch cause := err.Err.Error(); {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return domain.Errorf(domain.BadRequest, "the body is not valid JSON: it ends too early")
	case strings.Contains(cause, "max depth"):
		return domain.Errorf(domain.BadRequest, "the body is nested more than %d levels deep; flatten it", domain.MaxEventDepth)
	case strings.Contains(cause, "after top-level value"):
		return domain.Errorf(domain.BadRequest, "the body goes on after its first JSON value, at byte %d; send one object", err.ByteOffset)
	}
	return domain.Errorf(domain.BadRequest, "the body is not valid JSON at byte %d; check the quotes, commas and brackets there", err.ByteOffset)
}

// fieldName turns /events/3/type into events[3].type.
func fieldName(pointer jsontext.Pointer) string {
	var name strings.Builder
	for token := range pointer.Tokens() {
		if _, err := strconv.Atoi(token); err == nil && name.Len() > 0 {
			name.WriteString("[" + token + "]")
		} else {
			name.WriteString("." + token)
		}
	}
	return domain.Printable(name.String()[1:], 200)
}

func describeType(t reflect.Type) string {
	if t == nil {
		return "of another type"
	}
	switch t.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int:
		return "a whole number"
	case reflect.Float64:
		return "a number"
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}
