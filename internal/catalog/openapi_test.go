package catalog

import (
	"bytes"
	"maps"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func read(t *testing.T, document string) (map[string]domain.EventType, []string) {
	t.Helper()
	entries, warnings, err := ReadOpenAPI([]byte(document))
	require.NoError(t, err)
	byType := map[string]domain.EventType{}
	for _, entry := range entries {
		byType[entry.Type] = entry
	}
	return byType, warnings
}

const shop = `
openapi: 3.0.3
x-shared: &shared {tags: [Orders], deprecated: true}
x-webhooks:
  order.paid:
    post:
      <<: *shared
      summary: Paid in full
      requestBody: {$ref: "#/components/requestBodies/Order"}
  Order was refunded:
    $ref: "#/components/pathItems/Refund"
  ping:
    post: {}
components:
  pathItems:
    Refund:
      post:
        operationId: order.refunded
        x-svix-group-name: Money
        requestBody:
          content:
            application/json; charset=utf-8:
              schema: {$ref: "#/components/schemas/Money"}
  requestBodies:
    Order:
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Order"}
          examples: {first: {$ref: "#/components/examples/Order"}}
  examples:
    Order: {value: {total: {cents: 12345678901234567890}, note: null, on: 2026-01-31}}
  schemas:
    Order:
      required: [total]
      properties:
        total: {$ref: "#/components/schemas/Money"}
        note: {type: string, nullable: true}
        replaces: {$ref: "#/components/schemas/Order"}
        kind: {const: {$ref: "#/not/a/reference"}}
    Money:
      properties: {cents: {type: integer, minimum: 0, exclusiveMinimum: true}}
      example: {cents: 0}
`

func TestAPublishedDocumentIsRead(t *testing.T) {
	types, warnings := read(t, shop)
	require.Equal(t, domain.EventType{
		Type: "order.paid", Description: "Paid in full", Group: "Orders", Deprecated: true,
		Example: []byte(`{"total":{"cents":12345678901234567890},"note":null,"on":"2026-01-31"}`),
		Schema: []byte(`{"required":["total"],"properties":{"total":{"$ref":"#/$defs/Money"},"note":{"type":["string","null"]},"replaces":{"$ref":"#"},` +
			`"kind":{"const":{"$ref":"#/not/a/reference"}}},"$defs":{"Money":{"properties":{"cents":{"type":"integer","exclusiveMinimum":0}},"example":{"cents":0}}}}`),
	}, types["order.paid"])
	require.Equal(t, domain.EventType{Type: "ping"}, types["ping"])
	require.Equal(t, "Money", types["order.refunded"].Group)
	require.Nil(t, types["order.refunded"].Example)
	require.Len(t, warnings, 1)
	require.Contains(t, warnings[0], "order.refunded: the example is left out")
}

func TestAnExportReadsBackUnchanged(t *testing.T) {
	types, _ := read(t, shop)
	for name, schema := range map[string]string{
		"carts/update": `{"$ref":"#/$defs/a~1b","$defs":{"a/b":{"properties":{"next":{"$ref":"#"}}}}}`,
		"with.id":      `{"$id":"https://example.com/s","items":{"$ref":"#/$defs/n"},"$defs":{"n":{"maximum":1.50}}}`,
		"any":          `true`,
	} {
		types[name] = domain.EventType{Type: name, Description: "Zoë <b>\n\nMore", Schema: []byte(schema), Validate: true, Example: []byte(`[1.0,"\u00e9"]`)}
	}
	types["no.example"] = domain.EventType{Type: "no.example", Schema: []byte(`{"examples":[1]}`)}
	document, err := New("", slices.Collect(maps.Values(types)), false).OpenAPI("Shop")
	require.NoError(t, err)
	again, _ := read(t, string(document))
	require.Equal(t, types, again)

	// Another tool resolves the references against the whole document.
	whole, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
	require.NoError(t, err)
	compiler := jsonschema.NewCompiler()
	require.NoError(t, compiler.AddResource("doc.json", whole))
	order := compiler.MustCompile("doc.json#/webhooks/order.paid/post/requestBody/content/application~1json/schema")
	require.NoError(t, order.Validate(map[string]any{"total": map[string]any{"cents": 1}}))
	require.Error(t, order.Validate(map[string]any{"total": map[string]any{"cents": 0}}))
}

func TestABadDocumentNamesItsFault(t *testing.T) {
	withSchema := func(schema string) string {
		return `{"a":{"$ref":"#/b"},"b":{"$ref":"#/a"},"webhooks":{"x":{"post":{"requestBody":{"content":{"application/json":{"schema":` + schema + `}}}}}}}`
	}
	for document, cause := range map[string]string{
		``:                                 "neither webhooks nor x-webhooks",
		`{"openapi":"3.1.0","paths":{}}`:   "neither webhooks nor x-webhooks",
		"{\n\"webhooks\": {]}":             "line 2",
		"webhooks:\n\ta: 1":                "line 2",
		"webhooks: {a: {post: {}}, a: {}}": "already defined",
		"webhooks: {a: {get: {}}}":         "no post operation",
		"webhooks: {a b: {post: {}}}":      "type must be",
		"{webhooks: {a: {post: {}}}, x-webhooks: {a: {post: {}}}}": "given twice",
		"webhooks: {a: {post: {x-hookline-validate: true}}}":       "needs a schema",
		withSchema(`{"$ref":"#/a"}`):                               "circle",
		withSchema(`{"items":{"$ref":"#/nope"}}`):                  "leads to nothing",
		withSchema(`{"items":{"$ref":"file:///etc/passwd"}}`):      "another file",
		withSchema(`{"allOf":[{"$ref":"#"}]}`):                     "circle",
		withSchema(`{"pattern":"(?=a)"}`):                          "RE2",
		withSchema(`{"type":"text"}`):                              "schema of x is not valid",
	} {
		_, _, err := ReadOpenAPI([]byte(document))
		require.ErrorContains(t, err, cause, document)
		require.True(t, domain.Is(err, domain.BadRequest), document)
	}
}

func FuzzReadOpenAPI(f *testing.F) {
	f.Add(shop)
	f.Fuzz(func(t *testing.T, document string) {
		entries, _, err := ReadOpenAPI([]byte(document))
		if err != nil {
			require.NotEqual(t, domain.Internal, domain.AsError(err).Code)
			return
		}
		for _, entry := range entries {
			Fields(entry.Schema)
		}
		exported, err := New("", entries, false).OpenAPI("")
		require.NoError(t, err)
		again, _ := read(t, string(exported))
		require.Len(t, again, len(entries))
	})
}
