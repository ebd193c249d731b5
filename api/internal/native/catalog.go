package native

import (
	"encoding/json"
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type eventTypeInput struct {
	Description rest.Field[string] `json:"description,omitempty"`
	Group       rest.Field[string] `json:"group,omitempty" doc:"The heading under which customers see it"`
	Schema      json.RawMessage    `json:"schema,omitempty" doc:"A JSON Schema of the event's data"`
	Example     json.RawMessage    `json:"example,omitempty" doc:"Sample data, for the documentation and for test events"`
	Validate    rest.Field[bool]   `json:"validate,omitempty" doc:"Refuses events whose data breaks the schema"`
	Deprecated  rest.Field[bool]   `json:"deprecated,omitempty" doc:"Still published, but no longer offered to customers"`
	Archived    rest.Field[bool]   `json:"archived,omitempty" doc:"Kept for you, but to tenants as if deleted"`
}

type eventType struct {
	Type        string          `json:"type"`
	Description string          `json:"description"`
	Group       *string         `json:"group"`
	Scope       *string         `json:"scope"`
	Schema      json.RawMessage `json:"schema"`
	Example     json.RawMessage `json:"example"`
	Validate    bool            `json:"validate"`
	Deprecated  bool            `json:"deprecated"`
	Archived    bool            `json:"archived"`
}

func viewEventType(t domain.EventType) eventType {
	return eventType{t.Type, t.Description, rest.OrNull(t.Group), rest.OrNull(t.Scope), t.Schema, t.Example, t.Validate, t.Deprecated, t.Archived}
}

type catalogChanges struct {
	DryRun    bool     `json:"dryRun"`
	Created   []string `json:"created"`
	Updated   []string `json:"updated"`
	Deleted   []string `json:"deleted"`
	Unchanged []string `json:"unchanged"`
	Warnings  []string `json:"warnings"`
}

func registerCatalog(a *rest.API) {
	const tag, typesPath, catalogPath = "Event types", "/api/v1/event-types", "/api/v1/catalog"
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/event-types", ID: "listEventTypes", Tag: tag, Summary: "List a tenant's event types", Params: rest.Paging},
		paged(viewEventType, func(c *rest.Call, page domain.Page) (domain.List[domain.EventType], error) {
			return c.Scope.Catalog.Page(page)
		}))
	rest.Handle(a, rest.Op{Route: "GET " + typesPath, ID: "listCatalog", Tag: tag, Summary: "List the catalog, by name", Params: rest.Paging},
		paged(viewEventType, func(c *rest.Call, page domain.Page) (domain.List[domain.EventType], error) {
			all, err := c.Service.Catalog(c, c.Caller)
			if err != nil {
				return domain.List[domain.EventType]{}, err
			}
			return all.Page(page)
		}))
	rest.Handle(a, rest.Op{Route: "PUT " + typesPath + "/{type}", ID: "putEventType", Tag: tag, Summary: "Add an event type, or change the fields given", Tail: true},
		putEventType)
	rest.Handle(a, rest.Op{Route: "GET " + typesPath + "/{type}", ID: "getEventType", Tag: tag, Summary: "Read an event type", Tail: true},
		func(c *rest.Call, _ rest.None) (eventType, error) {
			t, err := c.Service.EventType(c, c.Caller, c.Path("type"))
			return viewEventType(t), err
		})
	rest.Handle(a, rest.Op{Route: "DELETE " + typesPath + "/{type}", ID: "deleteEventType", Tag: tag, Summary: "Remove an event type", Status: http.StatusNoContent, Tail: true},
		func(c *rest.Call, none rest.None) (rest.None, error) {
			return none, c.Service.DeleteEventType(c, c.Caller, c.Path("type"))
		})
	rest.Handle(a, rest.Op{Route: "GET " + catalogPath, ID: "exportCatalog", Tag: tag, Summary: "Read the catalog as an OpenAPI 3.1 document"},
		func(c *rest.Call, _ rest.None) (json.RawMessage, error) { return c.Service.ExportCatalog(c, c.Caller) })
	rest.Handle(a, rest.Op{
		Route: "PUT " + catalogPath, ID: "importCatalog", Tag: tag, Summary: "Replace the catalog with the webhooks of an OpenAPI document, in JSON or YAML",
		MaxBody: catalog.MaxDocument, Params: []rest.Param{{Name: "dryRun", Type: "boolean", Doc: "Only says what would change"}},
	}, importCatalog)
}

func putEventType(c *rest.Call, in eventTypeInput) (eventType, error) {
	t, created, err := c.Service.PutEventType(c, c.Caller, c.Path("type"), service.EventTypeChange{
		Description: in.Description.Optional, Group: in.Group.Optional, Validate: in.Validate.Optional, Deprecated: in.Deprecated.Optional, Archived: in.Archived.Optional,
		Schema: domain.Optional[[]byte]{Set: in.Schema != nil, Value: in.Schema}, Example: domain.Optional[[]byte]{Set: in.Example != nil, Value: in.Example},
	})
	if created {
		c.Status = http.StatusCreated
	}
	return viewEventType(t), err
}

func importCatalog(c *rest.Call, document rest.Document) (catalogChanges, error) {
	dryRun, err := c.Switch("dryRun")
	if err != nil {
		return catalogChanges{}, err
	}
	ch, err := c.Service.ImportCatalog(c, c.Caller, document, dryRun)
	listed := func(names []string) []string { return append([]string{}, names...) }
	return catalogChanges{dryRun, listed(ch.Created), listed(ch.Updated), listed(ch.Deleted), listed(ch.Unchanged), listed(ch.Warnings)}, err
}
