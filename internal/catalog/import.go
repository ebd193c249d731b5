package catalog

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v3"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/yamljson"
)

// ReadOpenAPI returns the webhooks of an OpenAPI document in JSON or YAML, each checked, and warnings about those that look wrong.
func ReadOpenAPI(text []byte) (entries []domain.EventType, warnings []string, err error) {
	doc, err := readDocument(text)
	if err != nil {
		return nil, nil, domain.Errorf(domain.BadRequest, "the document cannot be read: %.400s", strings.Join(strings.Fields(err.Error()), " "))
	}
	if !doc.at("webhooks").isObject() && !doc.at("x-webhooks").isObject() {
		// Taking it for an empty catalog would let the wrong file delete every type.
		return nil, nil, domain.Invalid("webhooks", "the document has neither webhooks nor x-webhooks; give an OpenAPI document that has one, or webhooks: {} for an empty catalog")
	}
	size, seen := 0, map[string]bool{}
	for _, section := range []string{"webhooks", "x-webhooks"} {
		for name := range doc.at(section).members() {
			t, warning, err := readWebhook(doc, section, name)
			if err == nil && seen[t.Type] {
				err = errors.New("the type is given twice")
			}
			if err != nil {
				return nil, nil, domain.Invalid(section+"."+name, "in the webhook %.80q: %v", name, err)
			}
			if warning != "" {
				warnings = append(warnings, t.Type+": "+warning)
			}
			// Each schema gets its own copy of what it refers to, so a small document can make a vast catalog.
			entries, size, seen[t.Type] = append(entries, t), size+sizeOf(t), true
			if err := checkSize(len(entries), size); err != nil {
				return nil, nil, err
			}
		}
	}
	return entries, warnings, nil
}

func readDocument(text []byte) (*node, error) {
	doc, jsonErr := parse(text)
	if jsonErr == nil {
		return doc, nil
	}
	var converted yamljson.Value
	err := yaml.Unmarshal(text, &converted)
	syntax, located := errors.AsType[*jsontext.SyntacticError](jsonErr)
	switch {
	case err != nil && located && bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")):
		return nil, fmt.Errorf("line %d: %w", 1+bytes.Count(text[:syntax.ByteOffset], []byte("\n")), syntax.Err)
	case err != nil || converted == nil:
		return nil, err
	}
	return parse(converted)
}

func readWebhook(doc *node, section, name string) (t domain.EventType, warning string, err error) {
	place, err := follow(doc, []string{section, name}, false)
	if err != nil {
		return t, "", err
	}
	item, op := doc.at(place...), doc.at(place...).at("post")
	if !op.isObject() {
		return t, "", errors.New("it has no post operation")
	}
	t = domain.EventType{
		Type: name, Deprecated: op.at("deprecated").isTrue(), Validate: op.at(validateKey).isTrue(), Archived: op.at(archivedKey).isTrue(),
		Description: cmp.Or(op.at("description").text(), op.at("summary").text(), item.at("description").text(), item.at("summary").text()),
		Group:       cmp.Or(op.at("x-svix-group-name").text(), op.at("tags", "0").text()),
	}
	// Some documents put a title in the key, and the type in the operation's ID.
	if id := op.at("operationId").text(); !domain.ValidEventType(name) && id != "" {
		t.Type = id
	}
	if place, err = follow(doc, slices.Concat(place, []string{"post", "requestBody"}), false); err != nil {
		return t, "", err
	}
	var schema, example *node
	for mediaType := range doc.at(place...).at("content").members() {
		if strings.Contains(mediaType, "json") || mediaType == "*/*" {
			schema, example, err = readMedia(doc, slices.Concat(place, []string{"content", mediaType}))
			break
		}
	}
	if err != nil {
		return t, "", err
	}
	if op.at(validateKey) == nil {
		example = cmp.Or(example, schema.at("example"), schema.at("examples", "0"))
	}
	t.Schema, t.Example = schema.json(), example.json()
	if fields := schema.at("properties"); fields.at("data") != nil && fields.at("type") != nil && fields.at("timestamp") != nil {
		warning = "the schema has type, timestamp and data, like a whole request; it is taken to describe only the data that you publish"
	}
	if err = Check(t); err != nil && !t.Validate && domain.AsError(err).Details.Field == "example" {
		// Published documents are full of such slips, and one should not stop the whole import.
		t.Example, warning = nil, "the example is left out, because "+err.Error()
		err = Check(t)
	}
	return t, warning, err
}

func readMedia(doc *node, place []string) (schema, example *node, err error) {
	media := doc.at(place...)
	if example = media.at("example"); example == nil && len(media.at("examples").list()) > 0 && media.at("examples").isObject() {
		first, err := follow(doc, slices.Concat(place, []string{"examples", media.at("examples").names[0]}), false)
		if err != nil {
			return nil, nil, err
		}
		example = doc.at(first...).at("value")
	}
	if media.at("schema") == nil {
		return nil, example, nil
	}
	if place, err = follow(doc, slices.Concat(place, []string{"schema"}), true); err == nil {
		schema, err = extract(doc, place)
	}
	return schema, example, err
}
