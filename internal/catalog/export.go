package catalog

import (
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// validateKey is the extension that carries EventType.Validate. An export always has it, which tells it from other documents.
const validateKey = "x-hookline-validate"

// archivedKey carries EventType.Archived.
const archivedKey = "x-hookline-archived"

type document struct {
	OpenAPI  string             `json:"openapi"`
	Info     info               `json:"info"`
	Webhooks map[string]webhook `json:"webhooks"`
}

type info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

type webhook struct {
	Post operation `json:"post"`
}

type operation struct {
	OperationID string   `json:"operationId"`
	Description string   `json:"description,omitempty"`
	Tags        []string `json:"tags,omitempty"`
	Deprecated  bool     `json:"deprecated,omitzero"`
	Validate    bool     `json:"x-hookline-validate"`
	Archived    bool     `json:"x-hookline-archived,omitzero"`
	RequestBody struct {
		Content map[string]media `json:"content"`
	} `json:"requestBody"`
	Responses map[string]response `json:"responses"`
}

type media struct {
	Schema  jsontext.Value `json:"schema,omitzero"`
	Example jsontext.Value `json:"example,omitzero"`
}

type response struct {
	Description string `json:"description"`
}

// OpenAPI writes the catalog as an OpenAPI 3.1 document, which ReadOpenAPI reads back.
func (c *Catalog) OpenAPI(title string) ([]byte, error) {
	doc := document{OpenAPI: "3.1.0", Webhooks: map[string]webhook{}, Info: info{
		Title: title, Version: "1", Description: "Each schema and example describes the data of an event. A request may carry the data inside an envelope.",
	}}
	for _, t := range c.Entries {
		op := operation{
			OperationID: t.Type, Description: t.Description, Deprecated: t.Deprecated, Validate: t.Validate, Archived: t.Archived,
			Responses: map[string]response{"2XX": {"The receiver has taken the event."}},
		}
		if t.Group != "" {
			op.Tags = []string{t.Group}
		}
		body := media{Example: t.Example}
		if t.Schema != nil {
			schema, err := parse(t.Schema)
			if err != nil {
				return nil, fmt.Errorf("reading the schema of %s: %w", t.Type, err)
			}
			embed(schema, []string{"webhooks", t.Type, "post", "requestBody", "content", "application/json", "schema"})
			body.Schema = schema.json()
		}
		op.RequestBody.Content = map[string]media{"application/json": body}
		doc.Webhooks[t.Type] = webhook{op}
	}
	return json.Marshal(doc, json.Deterministic(true), jsontext.WithIndent("  "), jsontext.PreserveRawStrings(true), jsontext.AllowInvalidUTF8(true))
}
