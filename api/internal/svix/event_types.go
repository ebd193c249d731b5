package svix

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

const typePath = "/event-type/{name}"

// schemaVersion is the key under which Svix's clients look for a type's schema.
const schemaVersion = "1"

type eventTypeIn struct {
	Name         string                                 `json:"name"`
	Description  rest.Field[string]                     `json:"description"`
	GroupName    rest.Field[string]                     `json:"groupName"`
	Archived     rest.Field[bool]                       `json:"archived"`
	Deprecated   rest.Field[bool]                       `json:"deprecated"`
	Schemas      rest.Field[map[string]json.RawMessage] `json:"schemas"`
	FeatureFlag  string                                 `json:"featureFlag"`
	FeatureFlags []string                               `json:"featureFlags"`
}

func (in eventTypeIn) patch() (service.EventTypeChange, error) {
	ch := service.EventTypeChange{Description: in.Description.Optional, Group: in.GroupName.Optional, Archived: in.Archived.Optional, Deprecated: in.Deprecated.Optional}
	ch.Schema.Set = in.Schemas.Set
	for _, schema := range in.Schemas.Value {
		ch.Schema.Value = schema
	}
	switch {
	case len(in.Schemas.Value) > 1:
		return ch, domain.Invalid("schemas", "Hookline keeps one schema for a type; give only the present version")
	case in.FeatureFlag != "" || len(in.FeatureFlags) > 0:
		return ch, unsupported("featureFlags", "archive a type to keep it from customers")
	}
	return ch, nil
}

func (in eventTypeIn) replacement() (service.EventTypeChange, error) {
	if !in.Description.Given() {
		return service.EventTypeChange{}, required("description", "")
	}
	whole(&in.GroupName)
	whole(&in.Archived, &in.Deprecated)
	whole(&in.Schemas)
	return in.patch()
}

type eventType struct {
	Name        string                     `json:"name"`
	Description string                     `json:"description"`
	GroupName   *string                    `json:"groupName"`
	Archived    bool                       `json:"archived"`
	Deprecated  bool                       `json:"deprecated"`
	Schemas     map[string]json.RawMessage `json:"schemas"`
	CreatedAt   rest.Time                  `json:"createdAt"`
	UpdatedAt   rest.Time                  `json:"updatedAt"`
}

func viewEventType(t domain.EventType) eventType {
	view := eventType{t.Type, t.Description, rest.OrNull(t.Group), t.Archived, t.Deprecated, nil, rest.Time(t.CreatedAt), rest.Time(t.UpdatedAt)}
	if t.Schema != nil {
		view.Schemas = map[string]json.RawMessage{schemaVersion: t.Schema}
	}
	return view
}

func registerEventTypes(a *rest.API) {
	rest.Handle(a, op("GET /event-type", http.StatusOK, paging("include_archived", "with_content")...), listEventTypes)
	rest.Handle(a, op("POST /event-type", http.StatusCreated), func(c *rest.Call, in eventTypeIn) (eventType, error) {
		ch, err := in.replacement()
		if err != nil {
			return eventType{}, err
		}
		t, err := c.Service.AddEventType(c, c.Caller, in.Name, ch)
		return viewEventType(t), err
	})
	rest.Handle(a, op("GET "+typePath, http.StatusOK), func(c *rest.Call, _ rest.None) (eventType, error) {
		t, err := c.Service.EventType(c, c.Caller, c.Path("name"))
		return viewEventType(t), err
	})
	rest.Handle(a, op("PUT "+typePath, http.StatusOK), upsertEventType)
	rest.Handle(a, op("PATCH "+typePath, http.StatusOK), func(c *rest.Call, in eventTypeIn) (eventType, error) {
		ch, err := in.patch()
		if err != nil {
			return eventType{}, err
		}
		t, err := c.Service.ChangeEventType(c, c.Caller, c.Path("name"), ch)
		return viewEventType(t), err
	})
	rest.Handle(a, op("DELETE "+typePath, http.StatusNoContent, "expunge"), deleteEventType)
}

func listEventTypes(c *rest.Call, _ rest.None) (page list[eventType], err error) {
	w, walkErr := readWalk(c, ascending)
	archived, archivedErr := c.Switch("include_archived")
	content, contentErr := c.Switch("with_content")
	all, err := c.Service.Catalog(c, c.Caller)
	if err = cmp.Or(err, walkErr, archivedErr, contentErr); err != nil {
		return page, err
	}
	// A name may start with the sign of a prevIterator, so its iterator has another before it. No name holds that one.
	const guard = "~"
	w.Cursor = strings.TrimPrefix(w.Cursor, guard)
	place := func(t domain.EventType) string {
		if strings.HasPrefix(t.Type, "-") {
			return guard + t.Type
		}
		return t.Type
	}
	types := slices.DeleteFunc(slices.Clone(all.Entries), func(t domain.EventType) bool { return t.Archived && !archived })
	return pageOfAll(w, types, func(t domain.EventType) string { return t.Type }, place, func(t domain.EventType) eventType {
		if !content {
			t.Schema = nil
		}
		return viewEventType(t)
	}), nil
}

func upsertEventType(c *rest.Call, in eventTypeIn) (eventType, error) {
	ch, err := in.replacement()
	if err != nil {
		return eventType{}, err
	}
	t, created, err := c.Service.PutEventType(c, c.Caller, c.Path("name"), ch)
	if created {
		c.Status = http.StatusCreated
	}
	return viewEventType(t), err
}

func deleteEventType(c *rest.Call, none rest.None) (rest.None, error) {
	expunge, err := c.Switch("expunge")
	if expunge {
		err = c.Service.DeleteEventType(c, c.Caller, c.Path("name"))
	} else if err == nil {
		_, err = c.Service.ChangeEventType(c, c.Caller, c.Path("name"), service.EventTypeChange{Archived: domain.Some(true)})
	}
	return none, err
}
