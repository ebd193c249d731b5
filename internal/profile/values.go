package profile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/yamljson"
)

func lineError(node *yaml.Node, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", node.Line, fmt.Sprintf(format, args...))
}

// Duration is a span written like 200ms or 7d.
type Duration time.Duration

func (d Duration) String() string { return domain.FormatDuration(time.Duration(d)) }

// UnmarshalYAML implements yaml.Unmarshaler.
func (d *Duration) UnmarshalYAML(node *yaml.Node) error {
	parsed, err := domain.ParseDuration(node.Value)
	if err != nil {
		return lineError(node, "%v", err)
	}
	*d = Duration(parsed)
	return nil
}

// Jitter is the most that is added to a delay: a duration or a share of the delay.
type Jitter struct {
	Fixed time.Duration
	Share float64
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (j *Jitter) UnmarshalYAML(node *yaml.Node) error {
	if digits, ok := strings.CutSuffix(node.Value, "%"); ok {
		if percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64); err == nil && percent >= 0 && percent <= 100 {
			*j = Jitter{Share: percent / 100}
			return nil
		}
	} else if fixed, err := domain.ParseDuration(node.Value); err == nil {
		*j = Jitter{Fixed: fixed}
		return nil
	}
	return lineError(node, "jitter must be a duration such as 5s, or a percentage from 0%% to 100%%")
}

// Field is one key of a body or one header.
type Field struct {
	Name string
	// Template is the value where it is a string.
	Template string
	// Literal is the JSON of a number, a boolean or null.
	Literal string
	// Nested is the value where it is an object.
	Nested Fields
	line   int
}

// Fields is a mapping that keeps its order.
type Fields []Field

// UnmarshalYAML implements yaml.Unmarshaler.
func (f *Fields) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind != yaml.MappingNode {
		return lineError(node, "expected names with values, such as type: \"{type}\"")
	}
	fields := Fields{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], pair[1]
		field := Field{Name: key.Value, line: key.Line}
		switch {
		case slices.ContainsFunc(fields, func(seen Field) bool { return seen.Name == field.Name }):
			return lineError(key, "%s is given twice", key.Value)
		case value.Kind == yaml.MappingNode && len(value.Content) == 2 && value.Content[1].Tag == "!!null" && value.Content[1].Value == "":
			return lineError(value, "put the placeholder in quotes: \"{%s}\"", value.Content[0].Value)
		case value.Kind == yaml.MappingNode:
			if err := field.Nested.UnmarshalYAML(value); err != nil {
				return err
			}
		case value.Kind != yaml.ScalarNode:
			return lineError(value, "the value of %s must be text, a number, a boolean, null or a mapping", key.Value)
		case value.Tag == "!!null" && value.Value == "":
			return lineError(key, "%s has an empty value; give one, or write null", key.Value)
		case yamljson.IsLiteral(value):
			literal, err := yamljson.AppendScalar(nil, value)
			if err != nil {
				return err
			}
			field.Template, field.Literal = value.Value, string(literal)
		default:
			field.Template = value.Value
		}
		fields = append(fields, field)
	}
	*f = fields
	return nil
}

// Body is the layout of a request body. With no fields, the data is the whole body.
type Body struct {
	Fields Fields
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (b *Body) UnmarshalYAML(node *yaml.Node) error {
	if node.Value == "{data}" {
		b.Fields = nil
		return nil
	}
	return b.Fields.UnmarshalYAML(node)
}

// Names lists the keys in order.
func (f Fields) Names() []string {
	names := make([]string, len(f))
	for i, field := range f {
		names[i] = field.Name
	}
	return names
}
