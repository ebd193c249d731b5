package catalog

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The keywords whose values are schemas. Under any other, such as const or examples, a "$ref" is only data.
var (
	holdOne = []string{
		"items", "additionalItems", "unevaluatedItems", "contains", "additionalProperties", "unevaluatedProperties",
		"propertyNames", "not", "if", "then", "else", "contentSchema",
	}
	holdMany = []string{"allOf", "anyOf", "oneOf", "prefixItems", "properties", "patternProperties", "dependentSchemas", "dependencies", "$defs", "definitions"}
)

// eachSchema visits a schema and those within it. It leaves out one with an $id, whose references hold wherever it stands.
func eachSchema(schema *node, visit func(*node)) {
	if !schema.isObject() || schema.at("$id") != nil {
		return
	}
	visit(schema)
	for keyword, value := range schema.members() {
		if slices.Contains(holdMany, keyword) || keyword == "items" && value.kind == '[' {
			for _, inner := range value.items {
				eachSchema(inner, visit)
			}
		} else if slices.Contains(holdOne, keyword) {
			eachSchema(value, visit)
		}
	}
}

// embed rewrites a schema's references for its place in a document.
func embed(schema *node, place []string) {
	eachSchema(schema, func(s *node) {
		if path, local := pathOf(s.at("$ref").text()); local {
			s.set("$ref", textNode(refTo(slices.Concat(place, path)...)))
		}
	})
}

// extraction reverses embed, and copies into $defs what the schema takes from elsewhere in the document.
type extraction struct {
	doc, source *node
	place       []string
	// old is set for OpenAPI 3.0, whose schemas are a dialect of their own.
	old bool
	// defs are the copies, and names gives the name of each by its $ref in the document.
	defs  *node
	names map[string]string
	err   error
}

// extract returns the schema at a place of a document as one that stands alone.
func extract(doc *node, place []string) (*node, error) {
	x := &extraction{
		doc: doc, source: doc.at(place...), place: place, old: strings.HasPrefix(doc.at("openapi").text(), "3.0"),
		defs: &node{kind: '{'}, names: map[string]string{},
	}
	schema := x.source.clone()
	eachSchema(schema, x.rewrite)
	// Rewriting one copy may add more.
	for i := 0; i < len(x.defs.items); i++ {
		eachSchema(x.defs.items[i], x.rewrite)
	}
	for name, def := range x.defs.members() {
		if !schema.at("$defs").isObject() {
			schema.set("$defs", &node{kind: '{'})
		}
		schema.at("$defs").set(name, def)
	}
	return schema, x.err
}

func (x *extraction) rewrite(s *node) {
	if x.old {
		modernize(s)
	}
	ref := s.at("$ref").text()
	path, local := pathOf(ref)
	switch {
	case !local && ref != "" && ref[0] != '#':
		x.err = errElsewhere(ref)
	case !local:
	case len(path) >= len(x.place) && slices.Equal(path[:len(x.place)], x.place):
		s.set("$ref", textNode(refTo(path[len(x.place):]...)))
	case x.source.at(path...) != nil:
		// It was pasted in with references that start at the schema, and not at the document.
	case x.doc.at(path...) == nil:
		x.err = errNowhere(ref)
	default:
		s.set("$ref", textNode(refTo("$defs", x.copyOf(path))))
	}
}

func (x *extraction) copyOf(path []string) (name string) {
	if name, copied := x.names[pointer(path...)]; copied {
		return name
	}
	name = path[len(path)-1]
	for x.defs.at(name) != nil || x.source.at("$defs", name) != nil {
		name += "_"
	}
	x.names[pointer(path...)] = name
	x.defs.set(name, x.doc.at(path...).clone())
	return name
}

// modernize rewrites the keywords that OpenAPI 3.0 has of its own as JSON Schema.
func modernize(s *node) {
	if kind := s.at("type"); s.at("nullable").isTrue() && kind.text() != "" {
		s.set("type", &node{kind: '[', items: []*node{kind, textNode("null")}})
		s.remove("nullable")
	}
	for _, pair := range [][2]string{{"exclusiveMinimum", "minimum"}, {"exclusiveMaximum", "maximum"}} {
		if exclusive, bound := s.at(pair[0]), s.at(pair[1]); exclusive.isTrue() && bound != nil {
			s.set(pair[0], bound)
			s.remove(pair[1])
		} else if exclusive != nil && exclusive.kind != '0' {
			s.remove(pair[0])
		}
	}
}

// maxHops ends a circle of references.
const maxHops = 32

// follow goes from a place of a document to where its $ref leads, and on from there.
// A schema is followed only if it says nothing beside its $ref.
func follow(doc *node, place []string, isSchema bool) ([]string, error) {
	for range maxHops {
		here := doc.at(place...)
		ref := here.at("$ref").text()
		if ref == "" || isSchema && len(here.names) > 1 {
			return place, nil
		}
		var local bool
		if place, local = pathOf(ref); !local {
			return nil, errElsewhere(ref)
		}
		if doc.at(place...) == nil {
			return nil, errNowhere(ref)
		}
	}
	return nil, errors.New("its $ref goes in a circle")
}

func errElsewhere(ref string) error {
	return fmt.Errorf("the $ref %.200q leads to another file; bundle the document into one file first", ref)
}

func errNowhere(ref string) error {
	return fmt.Errorf("the $ref %.200q leads to nothing in the document", ref)
}
