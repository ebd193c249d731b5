package catalog

import (
	"bytes"
	"errors"
	"iter"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/payload"
)

// node is a JSON value that keeps its keys in order and its numbers as written. A nil node is an absent value, and may be read.
type node struct {
	kind jsontext.Kind
	// names go with the items of an object.
	names []string
	items []*node
	// scalar is the JSON text of any other value than an object or an array.
	scalar []byte
}

func parse(text []byte) (*node, error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowInvalidUTF8(true))
	n, err := readNode(decoder)
	if err == nil && len(bytes.TrimSpace(text[decoder.InputOffset():])) > 0 {
		err = &jsontext.SyntacticError{ByteOffset: decoder.InputOffset(), Err: errors.New("more text follows the first value")}
	}
	return n, err
}

func readNode(decoder *jsontext.Decoder) (*node, error) {
	n := &node{kind: decoder.PeekKind()}
	if n.kind != '{' && n.kind != '[' {
		value, err := decoder.ReadValue()
		n.scalar = bytes.Clone(value)
		return n, err
	}
	_, err := decoder.ReadToken()
	for err == nil && decoder.PeekKind() != '}' && decoder.PeekKind() != ']' {
		if n.kind == '{' {
			name, err := decoder.ReadToken()
			if err != nil {
				return nil, err
			}
			n.names = append(n.names, name.String())
		}
		var item *node
		item, err = readNode(decoder)
		n.items = append(n.items, item)
	}
	if err == nil {
		_, err = decoder.ReadToken()
	}
	return n, err
}

func textNode(text string) *node { return &node{kind: '"', scalar: payload.AppendQuoted(nil, text)} }

func (n *node) isObject() bool { return n != nil && n.kind == '{' }

func (n *node) isTrue() bool { return n != nil && n.kind == 't' }

// text is empty for anything but a string.
func (n *node) text() string {
	if n == nil || n.kind != '"' {
		return ""
	}
	text, _ := jsontext.AppendUnquote(nil, n.scalar) // It has been parsed.
	return string(text)
}

// list returns the items of an array, or the values of an object.
func (n *node) list() []*node {
	if n == nil {
		return nil
	}
	return n.items
}

func (n *node) members() iter.Seq2[string, *node] {
	return func(yield func(string, *node) bool) {
		for i := 0; n != nil && i < len(n.names) && yield(n.names[i], n.items[i]); i++ {
		}
	}
}

// at follows names of members and numbers of items.
func (n *node) at(path ...string) *node {
	for _, step := range path {
		if n == nil {
			return nil
		}
		i := slices.Index(n.names, step)
		if number, err := strconv.Atoi(step); n.kind == '[' && err == nil {
			i = number
		}
		if i < 0 || i >= len(n.items) {
			return nil
		}
		n = n.items[i]
	}
	return n
}

// set replaces a member of an object, or adds it at the end.
func (n *node) set(name string, value *node) {
	if i := slices.Index(n.names, name); i >= 0 {
		n.items[i] = value
	} else {
		n.names, n.items = append(n.names, name), append(n.items, value)
	}
}

func (n *node) remove(name string) {
	if i := slices.Index(n.names, name); i >= 0 {
		n.names, n.items = slices.Delete(n.names, i, i+1), slices.Delete(n.items, i, i+1)
	}
}

func (n *node) clone() *node {
	twin := &node{kind: n.kind, names: slices.Clone(n.names), scalar: n.scalar}
	for _, item := range n.items {
		twin.items = append(twin.items, item.clone())
	}
	return twin
}

// json is nil for an absent value and for null.
func (n *node) json() []byte {
	if n == nil || n.kind == 'n' {
		return nil
	}
	return n.appendTo(nil)
}

func (n *node) appendTo(out []byte) []byte {
	if n.scalar != nil {
		return append(out, n.scalar...)
	}
	out = append(out, byte(n.kind))
	for i, item := range n.items {
		if n.kind == '{' {
			out = append(payload.AppendQuoted(out, n.names[i]), ':')
		}
		out = append(item.appendTo(out), ',')
	}
	if n.kind == '{' {
		return payload.Close(out, '}')
	}
	return payload.Close(out, ']')
}

// pointer writes a path as a JSON Pointer.
func pointer(path ...string) string {
	var p jsontext.Pointer
	for _, step := range path {
		p = p.AppendToken(step)
	}
	return string(p)
}

// refTo writes the $ref of a place in the same document.
func refTo(path ...string) string {
	return "#" + (&url.URL{Fragment: pointer(path...)}).EscapedFragment()
}

// pathOf reverses refTo. It reports false for a $ref to another file or to an anchor.
func pathOf(ref string) (path []string, local bool) {
	if ref != "#" && !strings.HasPrefix(ref, "#/") {
		return nil, false
	}
	if plain, err := url.PathUnescape(ref); err == nil {
		ref = plain
	}
	return slices.Collect(jsontext.Pointer(ref[1:]).Tokens()), true
}
