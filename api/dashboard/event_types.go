package dashboard

import (
	"cmp"
	"net/url"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/charset"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func (v *visit) eventTypesPath() string { return v.root + "/event-types" }

type eventTypesView struct {
	*frame
	Types *catalog.Catalog
	// Planned is what importing Document would change. The operator has yet to confirm it.
	Planned  *service.CatalogChanges
	Document string
}

func listEventTypes(v *visit) error { return v.renderEventTypes(eventTypesView{}) }

func (v *visit) renderEventTypes(view eventTypesView) (err error) {
	if view.Types, err = v.Service.Catalog(v.r.Context(), v.caller); err != nil {
		return err
	}
	view.frame = v.frame("Event types", "event-types", v.eventTypesPath())
	return v.render("event-types", view)
}

type eventTypeView struct {
	*frame
	// Type is empty for one that is being added.
	Type   string
	Groups []catalog.Group
}

func editEventType(v *visit) error {
	all, err := v.Service.Catalog(v.r.Context(), v.caller)
	if err != nil {
		return err
	}
	view := eventTypeView{Type: v.query("type"), Groups: all.Groups()}
	view.frame = v.frame(cmp.Or(view.Type, "Add an event type"), "event-types", v.eventTypesPath()+"/edit")
	view.Self = view.With("type", view.Type)
	if view.Type != "" {
		t, err := v.Service.EventType(v.r.Context(), v.caller, view.Type)
		if err != nil {
			return err
		}
		view.defaults["type"] = url.Values{
			"description": {t.Description}, "group": {t.Group}, "validate": ticked(t.Validate), "deprecated": ticked(t.Deprecated), "archived": ticked(t.Archived),
			"schema": {cmp.Or(indent(t.Schema), string(t.Schema))}, "example": {cmp.Or(indent(t.Example), string(t.Example))},
		}
	}
	return v.render("event-type", view)
}

func saveEventType(v *visit) (err error) {
	name, save := v.query("type"), v.Service.ChangeEventType
	if name == "" {
		name, save = v.field("type"), v.Service.AddEventType
	}
	_, err = save(v.r.Context(), v.caller, name, service.EventTypeChange{
		Description: domain.Some(v.text("description")), Group: domain.Some(v.field("group")),
		Schema: domain.Some([]byte(v.field("schema"))), Example: domain.Some([]byte(v.field("example"))),
		Validate: domain.Some(v.field("validate") != ""), Deprecated: domain.Some(v.field("deprecated") != ""), Archived: domain.Some(v.field("archived") != ""),
	})
	if err != nil {
		return v.reject("type", err, editEventType)
	}
	return v.done(v.eventTypesPath(), "Event type saved.")
}

func deleteEventType(v *visit) error {
	if err := v.Service.DeleteEventType(v.r.Context(), v.caller, v.field("type")); err != nil {
		return err
	}
	return v.done(v.eventTypesPath(), "Event type deleted.")
}

func exportCatalog(v *visit) error {
	document, err := v.Service.ExportCatalog(v.r.Context(), v.caller)
	if err == nil {
		v.download("webhooks.openapi.json", document)
	}
	return err
}

// importCatalog first shows what a file would change, since the import deletes the types that the file lacks.
func importCatalog(v *visit) error {
	confirmed := v.r.PostForm.Has("document")
	document, err := []byte(v.r.PostForm.Get("document")), error(nil)
	if !confirmed {
		document, err = v.file("file")
	}
	if document = charset.Decode(document); err == nil && len(document) == 0 {
		err = domain.Invalid("file", "choose a file")
	}
	var changes service.CatalogChanges
	if err == nil {
		changes, err = v.Service.ImportCatalog(v.r.Context(), v.caller, document, !confirmed)
	}
	switch {
	case err != nil:
		return v.reject("import", err, listEventTypes)
	case confirmed:
		return v.done(v.eventTypesPath(), "Catalog imported.")
	}
	return v.renderEventTypes(eventTypesView{Planned: &changes, Document: string(document)})
}
