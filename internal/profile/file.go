package profile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/hookline/hookline/internal/charset"
)

// file is a profile as written, before inheritance.
type file struct {
	path string
	text []byte
	root *yaml.Node
	// own holds only the keys that the file gives.
	own Profile
}

func parseFile(path string, raw []byte) (*file, error) {
	text, err := toUTF8(raw)
	if err != nil {
		return nil, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var doc yaml.Node
	if err := decoder.Decode(&doc); errors.Is(err, io.EOF) {
		return nil, errors.New("line 1: the file is empty; a profile needs at least a name")
	} else if err != nil {
		return nil, withHint(plain(err), text)
	}
	for {
		var next yaml.Node
		if err := decoder.Decode(&next); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, plain(err)
		} else if next.Content[0].Tag != "!!null" {
			return nil, lineError(&next, "a file holds one profile; move this one to a file of its own")
		}
	}
	f := &file{path: path, text: text, root: doc.Content[0]}
	if f.root.Kind != yaml.MappingNode {
		return nil, lineError(f.root, "expected keys such as name and extends")
	}
	if err := f.decodeOver(&f.own); err != nil {
		return nil, err
	}
	if f.own.Name == "" {
		return nil, lineError(f.root, "name is required")
	}
	return f, refuseMisreads(f.root, 2)
}

// slips are what pasting leaves in a file. They are hard to see, and the YAML library's errors do not name them.
var slips = []struct {
	pattern *regexp.Regexp
	advice  string
}{
	{regexp.MustCompile(`^ *\t`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`(^ *|[:-])\x{a0}`), "has a no-break space; type a plain one"},
	{regexp.MustCompile("^```"), "is a Markdown fence; remove it"},
}

func withHint(err error, text []byte) error {
	for i, line := range bytes.Split(text, []byte("\n")) {
		for _, slip := range slips {
			if slip.pattern.Match(line) {
				return fmt.Errorf("%w (line %d %s)", err, i+1, slip.advice)
			}
		}
	}
	return err
}

var wholeNumbers = []string{"maxEndpoints", "disableAfter", "maxRetries", "bytes"}

// refuseMisreads reports what the YAML library would silently take for something else. It reads a key
// with no value as null, so "delays:" would turn off all retries, and it cuts the fraction off a count.
func refuseMisreads(node *yaml.Node, depth int) error {
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := pair[0], pair[1]
		if value.Tag == "!!null" && key.Value != "description" || value.Kind == yaml.SequenceNode && slices.ContainsFunc(value.Content, func(n *yaml.Node) bool { return n.Tag == "!!null" }) {
			return lineError(key, "%s has an empty value; give one, or leave the key out to inherit it", key.Value)
		}
		if value.Tag == "!!float" && slices.Contains(wholeNumbers, key.Value) {
			return lineError(value, "the value `%s` must be a whole number", value.Value)
		}
		if value.Kind == yaml.MappingNode && depth > 1 && key.Value != "body" {
			if err := refuseMisreads(value, depth-1); err != nil {
				return err
			}
		}
	}
	return nil
}

// decodeOver sets the keys that the file gives, and leaves the rest of p alone.
func (f *file) decodeOver(p *Profile) error {
	decoder := yaml.NewDecoder(bytes.NewReader(f.text))
	decoder.KnownFields(true)
	return plain(decoder.Decode(p))
}

// line finds the line of a key, or of the nearest enclosing one that the file has.
func (f *file) line(path ...string) int {
	node, line := f.root, f.root.Line
	for _, step := range path {
		var next *yaml.Node
		for i, child := range node.Content {
			if node.Kind == yaml.SequenceNode && strconv.Itoa(i) == step {
				next, line = child, child.Line
			} else if node.Kind == yaml.MappingNode && i%2 == 0 && child.Value == step {
				next, line = node.Content[i+1], child.Line
			}
		}
		if node = next; node == nil {
			break
		}
	}
	return line
}

func toUTF8(raw []byte) ([]byte, error) {
	text := charset.Decode(raw)
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.ContainsRune(line, 0) {
			return nil, fmt.Errorf("line %d: the text is neither UTF-8 nor UTF-16; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

var (
	unknownKey = regexp.MustCompile(`field (.+) not found in type \S+`)
	wrongType  = regexp.MustCompile("cannot unmarshal !!\\w+ (`.*` )?into (\\S+)")
)

// plain rewords the YAML library's errors, which speak of Go types.
func plain(err error) error {
	if err == nil {
		return nil
	}
	text := strings.TrimPrefix(err.Error(), "yaml: ")
	if typed, ok := errors.AsType[*yaml.TypeError](err); ok {
		text = unknownKey.ReplaceAllString(typed.Errors[0], `unknown key "$1"; check its spelling and indentation`)
	}
	if m := wrongType.FindStringSubmatch(text); m != nil {
		wanted, ok := map[string]string{"int": "a whole number, with no quotes", "bool": "true or false, with no quotes", "string": "text"}[m[2]]
		if strings.HasPrefix(m[2], "[]") {
			wanted = "a list"
		} else if !ok {
			wanted = "a mapping"
		}
		text = strings.Replace(text, m[0], "the value "+m[1]+"must be "+wanted, 1)
	}
	if !strings.HasPrefix(text, "line ") {
		text = "line 1: " + text
	}
	return errors.New(text)
}
