package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/hookline/hookline/internal/domain"
)

// CheckSchema refuses an entry whose schema is not valid, or whose example breaks it.
func CheckSchema(t domain.EventType) error {
	if t.Schema == nil {
		return nil
	}
	schema, err := compile(t.Schema)
	if err != nil {
		cause := strings.Join(strings.Fields(err.Error()), " ")
		if _, located, found := strings.Cut(cause, " - at "); found {
			cause = "at " + located
		}
		if strings.Contains(cause, "regex") {
			cause = "a pattern must be in RE2's syntax, which has no lookaround or backreference; " + cause
		}
		return domain.Invalid("schema", "the schema of %s is not valid: %.600s", t.Type, cause)
	}
	// The library notices a circle of references only when it validates something.
	if fault, broken := errors.AsType[*jsonschema.ValidationError](schema.Validate(nil)); broken {
		if _, circular := deepest(fault).ErrorKind.(*kind.RefCycle); circular {
			return domain.Invalid("schema", "the schema of %s is not valid: its $ref goes in a circle", t.Type)
		}
	}
	if t.Example != nil {
		if err := validate(t.Type, schema, t.Example); err != nil {
			return domain.Invalid("example", "in the example, %v", err)
		}
	}
	return nil
}

func compile(schema []byte) (*jsonschema.Schema, error) {
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(schema))
	if err != nil {
		return nil, err
	}
	if path, found := vastNumber(doc); found {
		return nil, fmt.Errorf("the number at /%s has too many digits, or too large an exponent", strings.Join(path, "/"))
	}
	// Against a name with no path, every relative $ref would resolve to the schema itself.
	const name = "hookline:///schema"
	compiler := jsonschema.NewCompiler()
	// The default loader would let a $ref read any file.
	compiler.UseLoader(jsonschema.SchemeURLLoader{})
	if err := compiler.AddResource(name, doc); err != nil {
		return nil, err
	}
	return compiler.Compile(name)
}

var english = message.NewPrinter(language.English)

func validate(eventType string, schema *jsonschema.Schema, data []byte) error {
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return domain.Invalid("data", "data is not valid JSON")
	}
	if path, found := vastNumber(doc); found {
		return breach(eventType, path, "the number has too many digits, or too large an exponent, to be checked")
	}
	fault, broken := errors.AsType[*jsonschema.ValidationError](schema.Validate(doc))
	if !broken {
		return nil
	}
	fault = deepest(fault)
	path := fault.InstanceLocation
	if required, ok := fault.ErrorKind.(*kind.Required); ok {
		path = append(path, required.Missing[0])
	}
	return breach(eventType, path, fault.ErrorKind.LocalizedString(english))
}

func breach(eventType string, path []string, cause string) error {
	field := strings.Join(append([]string{"data"}, path...), ".")
	bad := domain.Invalid(field, "%s breaks the schema of %s: %.300s", field, eventType, cause)
	for _, step := range path {
		bad.Details.Path += pointer(step)
	}
	return bad
}

// maxMagnitude bounds a number's length and its exponent, far beyond what a float64 holds.
const maxMagnitude = 1000

// vastNumber finds a number that the validator cannot be given. It computes with exact
// fractions, so it would expand 1e999999 to a million digits, and it panics on more.
func vastNumber(doc any) (path []string, found bool) {
	switch value := doc.(type) {
	case json.Number:
		_, digits, _ := strings.Cut(strings.ToLower(string(value)), "e")
		exponent, _ := strconv.Atoi(digits) // Zero if there is none, and the nearest int if out of range.
		return nil, len(value) > maxMagnitude || exponent > maxMagnitude || exponent < -maxMagnitude
	case []any:
		for i, item := range value {
			if path, found = vastNumber(item); found {
				return slices.Insert(path, 0, strconv.Itoa(i)), true
			}
		}
	case map[string]any:
		for key, member := range value {
			if path, found = vastNumber(member); found {
				return slices.Insert(path, 0, key), true
			}
		}
	}
	return nil, false
}

// deepest picks the most specific cause. The validator's order varies, so ties go by path.
func deepest(err *jsonschema.ValidationError) *jsonschema.ValidationError {
	if len(err.Causes) == 0 {
		return err
	}
	best := deepest(err.Causes[0])
	for _, cause := range err.Causes[1:] {
		leaf := deepest(cause)
		a, b := leaf.InstanceLocation, best.InstanceLocation
		if len(a) > len(b) || len(a) == len(b) && slices.Compare(a, b) < 0 {
			best = leaf
		}
	}
	return best
}

// ExampleOf returns a type's own example, or else the first among its schema's, or nil.
func ExampleOf(t domain.EventType) []byte {
	if t.Example != nil || t.Schema == nil {
		return t.Example
	}
	schema, _ := parse(t.Schema) // It was checked when it was saved.
	if first := schema.at("examples", "0"); first != nil {
		return first.json()
	}
	return nil
}
