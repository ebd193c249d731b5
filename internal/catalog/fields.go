package catalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// A schema may refer to itself, or fan out without end, so its description is cut short.
const (
	maxFields = 300
	maxSteps  = 5000
)

// Field is one line of a schema's description for people.
type Field struct {
	// Path is written like lines[].sku.
	Path, Type, Description string
	Required, Deprecated    bool
	// Values are the only ones allowed, as JSON.
	Values []string
}

// Fields describes the properties of a schema, each followed by its own. more says that some are left out.
func Fields(schema []byte) (fields []Field, more bool) {
	root, err := parse(schema)
	if err != nil {
		return nil, false
	}
	d := &description{root: root}
	d.addProperties("", d.parts(root, true), nil)
	return d.fields, d.cut
}

type description struct {
	root   *node
	fields []Field
	steps  int
	cut    bool
}

// part is a schema that has a say in a value. Unless it always applies, what it requires is not required of every event.
type part struct {
	*node
	always bool
}

// parts returns a schema with those that it refers to or combines.
func (d *description) parts(schema *node, always bool) []part {
	found := []part{{schema, always}}
	for i := 0; i < len(found); i++ {
		if d.steps++; d.steps > maxSteps {
			d.cut = true
			break
		}
		p := found[i]
		add := func(always bool, schemas ...*node) {
			for _, s := range schemas {
				if !holds(found, s) {
					found = append(found, part{s, always})
				}
			}
		}
		if path, local := pathOf(p.at("$ref").text()); local {
			add(p.always, d.root.at(path...))
		}
		add(p.always, p.at("allOf").list()...)
		add(false, slices.Concat(p.at("oneOf").list(), p.at("anyOf").list())...)
	}
	return found
}

func holds(parts []part, schema *node) bool {
	return slices.ContainsFunc(parts, func(p part) bool { return p.node == schema })
}

// addProperties lists what lies under a value. above holds the schemas on the way to it, which are not opened again.
func (d *description) addProperties(path string, parts, above []part) {
	within := slices.Concat(above, parts)
	for _, p := range parts {
		if holds(above, p.node) {
			continue
		}
		if items := p.at("items"); items.isObject() {
			d.addProperties(path+"[]", d.parts(items, true), within)
		}
		for name, property := range p.at("properties").members() {
			f := Field{Path: strings.TrimPrefix(path+"."+name, "."), Required: requires(parts, name)}
			if slices.ContainsFunc(d.fields, func(seen Field) bool { return seen.Path == f.Path }) {
				continue
			}
			if d.cut = d.cut || len(d.fields) == maxFields; d.cut {
				return
			}
			own := d.parts(property, true)
			d.fields = append(d.fields, f.describedBy(own))
			d.addProperties(f.Path, own, within)
		}
	}
}

func requires(parts []part, name string) bool {
	return slices.ContainsFunc(parts, func(p part) bool {
		return p.always && slices.ContainsFunc(p.at("required").list(), func(n *node) bool { return n.text() == name })
	})
}

func (f Field) describedBy(parts []part) Field {
	var types []string
	for _, p := range parts {
		f.Description = cmp.Or(f.Description, p.at("description").text(), p.at("title").text())
		f.Deprecated = f.Deprecated || p.at("deprecated").isTrue()
		for _, kind := range append([]*node{p.at("type")}, p.at("type").list()...) {
			if format := p.at("format").text(); kind.text() == "string" && format != "" {
				types = append(types, "string ("+format+")")
			} else if kind.text() != "" {
				types = append(types, kind.text())
			}
		}
		for _, value := range append([]*node{p.at("const")}, p.at("enum").list()...) {
			if value != nil {
				f.Values = append(f.Values, string(value.appendTo(nil)))
			}
		}
	}
	f.Type = strings.Join(domain.Unique(types), " or ")
	return f
}
