// Package yamljson turns YAML into JSON text. Keys keep their order, and numbers their digits.
package yamljson

import (
	"encoding/json"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/hookline/hookline/internal/payload"
)

// Value is a YAML value held as JSON text.
type Value []byte

// UnmarshalYAML implements yaml.Unmarshaler.
func (v *Value) UnmarshalYAML(node *yaml.Node) (err error) {
	// The library's own decoding rejects an anchor that holds itself or expands without bound.
	var checked any
	if err := node.Decode(&checked); err != nil {
		return fmt.Errorf("line %d: %w", node.Line, err)
	}
	*v, err = appendValue(nil, node)
	return err
}

func appendValue(out []byte, node *yaml.Node) (_ []byte, err error) {
	switch node.Kind {
	case yaml.AliasNode:
		return appendValue(out, node.Alias)
	case yaml.ScalarNode:
		return AppendScalar(out, node)
	case yaml.SequenceNode:
		out = append(out, '[')
		for _, item := range node.Content {
			if out, err = appendValue(out, item); err != nil {
				return nil, err
			}
			out = append(out, ',')
		}
		return payload.Close(out, ']'), nil
	default:
		out = append(out, '{')
		for _, pair := range pairs(node) {
			if out, err = appendValue(append(payload.AppendQuoted(out, pair[0].Value), ':'), pair[1]); err != nil {
				return nil, err
			}
			out = append(out, ',')
		}
		return payload.Close(out, '}'), nil
	}
}

// pairs lists a mapping's keys with their values, and then those that a merge key (<<) adds.
func pairs(node *yaml.Node) (all [][]*yaml.Node) {
	if node.Kind == yaml.AliasNode {
		return pairs(node.Alias)
	}
	var merged []*yaml.Node
	for pair := range slices.Chunk(node.Content, 2) {
		switch {
		case pair[0].Tag != "!!merge":
			all = append(all, pair)
		case pair[1].Kind == yaml.SequenceNode:
			merged = append(merged, pair[1].Content...)
		default:
			merged = append(merged, pair[1])
		}
	}
	for _, mapping := range merged {
		for _, pair := range pairs(mapping) {
			if !slices.ContainsFunc(all, func(own []*yaml.Node) bool { return own[0].Value == pair[0].Value }) {
				all = append(all, pair)
			}
		}
	}
	return all
}

// IsLiteral reports whether a scalar is a number, a boolean or null. Any other, a date too, is text.
func IsLiteral(node *yaml.Node) bool {
	return slices.Contains([]string{"!!int", "!!float", "!!bool", "!!null"}, node.Tag)
}

// AppendScalar appends the JSON of a scalar.
func AppendScalar(out []byte, node *yaml.Node) ([]byte, error) {
	if !IsLiteral(node) {
		return payload.AppendQuoted(out, node.Value), nil
	}
	var value any
	if err := node.Decode(&value); err != nil {
		return nil, fmt.Errorf("line %d: %w", node.Line, err)
	}
	if json.Valid([]byte(node.Value)) {
		return append(out, node.Value...), nil
	}
	text, err := json.Marshal(value)
	if err != nil {
		return nil, fmt.Errorf("line %d: %s has no JSON form", node.Line, node.Value)
	}
	return append(out, text...), nil
}
