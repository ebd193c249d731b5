package dashboard

import (
	"time"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
)

// The examples are the same on every visit, so that a receiver's tests can quote them.
const (
	exampleEventID    = "019b3a60-11f2-7a31-b6de-73c2f08e5a19"
	exampleDeliveryID = "019b3a60-11f2-7b08-8c55-0e9d47a1c2b4"
)

var exampleTime = time.Date(2026, time.January, 15, 9, 30, 0, 0, time.UTC)

// exampleOf makes up an event of a type.
func exampleOf(t domain.EventType) domain.Event {
	e := domain.Event{ID: exampleEventID, Sequence: 1, Type: t.Type, Data: catalog.ExampleOf(t), Attributes: t.ExampleAttributes, OccurredAt: exampleTime, CreatedAt: exampleTime}
	if e.Data == nil {
		e.Data = []byte("{}")
	}
	return e
}

// firstExample shows the shape of a body, even where the catalog is empty.
func firstExample(types *catalog.Catalog) domain.Event {
	if len(types.Entries) > 0 {
		return exampleOf(types.Entries[0])
	}
	return exampleOf(domain.EventType{Type: "invoice.paid", Example: []byte(`{"invoiceId":"inv_1042","amount":4200}`)})
}

// catalogView lists every type, and describes one. A large catalog's schemas would not fit on one page.
type catalogView struct {
	*frame
	Groups []catalog.Group
	Chosen domain.EventType
	// Body is the example as a receiver would get it.
	Body       []byte
	Fields     []catalog.Field
	MoreFields bool
}

func showCatalog(v *visit) error {
	types := v.scope.Catalog
	view := catalogView{frame: v.frame("Event catalog", "catalog", v.base()+"/catalog"), Groups: types.Groups()}
	example := firstExample(types)
	if len(view.Groups) > 0 {
		var listed bool
		if view.Chosen, listed = types.Find(v.query("type")); !listed {
			view.Chosen = view.Groups[0].Entries[0]
		}
		example = exampleOf(view.Chosen)
		view.Fields, view.MoreFields = catalog.Fields(view.Chosen.Schema)
	}
	view.Body = v.scope.Profile.BodyOf(example)
	return v.render("catalog", view)
}
