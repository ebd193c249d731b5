package rest

import (
	"reflect"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"
	json "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/domain"
)

// Field is a field that tells absent from null.
type Field[T any] struct {
	domain.Optional[T]
}

// UnmarshalJSONFrom implements json.UnmarshalerFrom.
func (f *Field[T]) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	f.Set, f.Null = true, decoder.PeekKind() == 'n'
	return json.UnmarshalDecode(decoder, &f.Value)
}

// MarshalJSON writes null for a field with no value.
func (f Field[T]) MarshalJSON() ([]byte, error) {
	if !f.Given() {
		return []byte("null"), nil
	}
	return json.Marshal(f.Value)
}

// Schema implements huma.SchemaProvider.
func (Field[T]) Schema(registry huma.Registry) *huma.Schema {
	schema := *registry.Schema(reflect.TypeFor[T](), false, "")
	schema.Nullable = true
	return &schema
}

// MapField converts the value of a field that has one.
func MapField[A, B any](f Field[A], convert func(A) B) domain.Optional[B] {
	if !f.Given() {
		return domain.Optional[B]{Set: f.Set, Null: f.Null}
	}
	return domain.Some(convert(f.Value))
}

// Document is a request body in UTF-8 that the handler reads itself.
type Document []byte

// Schema implements huma.SchemaProvider.
func (Document) Schema(huma.Registry) *huma.Schema { return &huma.Schema{Type: "object"} }

// Checked is an item of a list whose faults are reported one by one, and do not refuse the whole request.
type Checked[T any] struct {
	Value T
	Fault error
}

// UnmarshalJSONFrom implements json.UnmarshalerFrom.
func (c *Checked[T]) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	text, err := decoder.ReadValue()
	if err == nil {
		c.Fault = decode(text, &c.Value, true)
	}
	return err
}

// Schema implements huma.SchemaProvider.
func (Checked[T]) Schema(registry huma.Registry) *huma.Schema {
	return registry.Schema(reflect.TypeFor[T](), true, "")
}

// Span is a duration as a caller wrote it: text such as "24h", or a number of seconds.
type Span string

// UnmarshalJSONFrom implements json.UnmarshalerFrom. What is no duration is left for Parse to report.
func (s *Span) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if kind := decoder.PeekKind(); kind == '"' || kind == 'n' {
		return json.UnmarshalDecode(decoder, (*string)(s))
	}
	raw, err := decoder.ReadValue()
	*s = Span(raw)
	if seconds, notNumber := strconv.ParseFloat(string(raw), 64); notNumber == nil {
		*s = Span(strconv.FormatFloat(seconds, 'f', -1, 64) + "s")
	}
	return err
}

// Schema implements huma.SchemaProvider.
func (Span) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Description: `A duration such as "90s", "24h" or "7d", or a number of seconds`, OneOf: []*huma.Schema{{Type: "string"}, {Type: "number"}}}
}

// Parse reads the duration, which is not set if the field was absent.
func (s Span) Parse(field string) (domain.Optional[time.Duration], error) {
	if s == "" {
		return domain.Optional[time.Duration]{}, nil
	}
	d, err := domain.ParseDuration(string(s))
	if err != nil {
		return domain.Optional[time.Duration]{}, domain.Invalid(field, "%s: %v", field, err)
	}
	return domain.Some(d), nil
}

// Time is written in UTC with milliseconds.
type Time time.Time

// MarshalJSON implements json.Marshaler.
func (t Time) MarshalJSON() ([]byte, error) {
	return []byte(`"` + domain.FormatTime(time.Time(t)) + `"`), nil
}

// Schema implements huma.SchemaProvider.
func (Time) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: "string", Format: "date-time"}
}

// NullTime is a Time that is written as null when zero.
type NullTime time.Time

// MarshalJSON implements json.Marshaler.
func (t NullTime) MarshalJSON() ([]byte, error) {
	if time.Time(t).IsZero() {
		return []byte("null"), nil
	}
	return Time(t).MarshalJSON()
}

// Schema implements huma.SchemaProvider.
func (NullTime) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: "string", Format: "date-time", Nullable: true}
}

// OrNull makes a zero value a JSON null.
func OrNull[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

// OrEmpty makes a nil map a JSON {}.
func OrEmpty(entries map[string]string) map[string]string {
	if entries == nil {
		return map[string]string{}
	}
	return entries
}

// Map converts each item. It never returns nil, so an empty list is written as [].
func Map[A, B any](items []A, convert func(A) B) []B {
	converted := make([]B, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
