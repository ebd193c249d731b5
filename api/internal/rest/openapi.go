package rest

import (
	"cmp"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// huma describes the routes from the handlers' own types. It does not serve them: its decoding
// would respell payloads and could not name a field the way the error envelope must.

var (
	bearerKey  = []map[string][]string{{"key": {}}}
	pathParams = regexp.MustCompile(`\{(\w+)\}`)
)

// No reply has null for a list.
func init() { huma.DefaultArrayNullable = false }

func newDescription(version string) *huma.OpenAPI {
	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "Hookline", Version: version, Description: "Publish events, manage endpoints, inspect and redeliver webhooks."},
		Components: &huma.Components{
			Schemas:         huma.NewMapRegistry("#/components/schemas/", huma.DefaultSchemaNamer),
			SecuritySchemes: map[string]*huma.SecurityScheme{"key": {Type: "http", Scheme: "bearer", Description: "The admin key, a service key or a tenant's key"}},
		},
	}
}

func (a *API) content(t reflect.Type, hint string) map[string]*huma.MediaType {
	if t == reflect.TypeFor[None]() {
		return nil
	}
	return map[string]*huma.MediaType{"application/json": {Schema: a.doc.Components.Schemas.Schema(t, true, hint)}}
}

// letGrow allows fields that the description lacks: later releases add some to replies, and compatible routes ignore them in requests.
func (a *API) letGrow(content map[string]*huma.MediaType) {
	var open func(*huma.Schema)
	open = func(schema *huma.Schema) {
		if schema == nil {
			return
		}
		if schema.Ref != "" {
			schema = a.doc.Components.Schemas.SchemaFromRef(schema.Ref)
		}
		if schema.AdditionalProperties == false {
			schema.AdditionalProperties = nil
		}
		for _, property := range schema.Properties {
			open(property)
		}
		open(schema.Items)
	}
	for _, media := range content {
		open(media.Schema)
	}
}

func (a *API) describe(method, path string, op Op, in, out reflect.Type) {
	described := &huma.Operation{
		Method: method, Path: path, OperationID: op.ID, Summary: op.Summary, Tags: []string{op.Tag}, Security: bearerKey,
		Responses: map[string]*huma.Response{
			strconv.Itoa(op.Status): {Description: http.StatusText(op.Status), Content: a.content(out, op.ID+"Reply")},
			"default":               {Description: "An error", Content: a.content(reflect.TypeFor[errorEnvelope](), "")},
		},
	}
	if method == http.MethodPut && strings.HasSuffix(path, "}") {
		described.Responses["201"] = &huma.Response{Description: "Created", Content: a.content(out, "")}
	}
	for _, response := range described.Responses {
		a.letGrow(response.Content)
	}
	if body := a.content(in, op.ID+"Request"); body != nil {
		if op.Dialect != nil {
			a.letGrow(body)
		}
		required := len(a.doc.Components.Schemas.Schema(in, false, "").Required) > 0
		described.RequestBody = &huma.RequestBody{Content: body, Required: required}
	}
	text := &huma.Schema{Type: "string"}
	for _, match := range pathParams.FindAllStringSubmatch(path, -1) {
		described.Parameters = append(described.Parameters, &huma.Param{Name: match[1], In: "path", Required: true, Schema: text})
	}
	for _, p := range op.Params {
		param := &huma.Param{Name: p.Name, In: "query", Description: p.Doc, Schema: &huma.Schema{Type: cmp.Or(p.Type, "string")}}
		if p.Header {
			param.In = "header"
		}
		described.Parameters = append(described.Parameters, param)
	}
	a.doc.AddOperation(described)
}

// DescribeText adds a GET route that does not speak JSON to the description.
func (a *API) DescribeText(path, summary string) *huma.Operation {
	op := &huma.Operation{
		Method: http.MethodGet, Path: path, OperationID: strings.Trim(path, "/"), Summary: summary, Tags: []string{"Operation"},
		Responses: map[string]*huma.Response{"200": {Description: "OK"}},
	}
	a.doc.AddOperation(op)
	return op
}

// ServeDescription serves the OpenAPI document, which needs no key.
func (a *API) ServeDescription(path, publicURL string) {
	if publicURL != "" {
		a.doc.Servers = []*huma.Server{{URL: publicURL}}
	}
	a.DescribeText(path, "This description")
	a.mux.Get(path, func(w http.ResponseWriter, _ *http.Request) { WriteJSON(w, http.StatusOK, a.doc) })
}
