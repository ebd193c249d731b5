package dashboard

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// The examples are the same on every visit, so that a receiver's tests can quote them.
const (
	exampleEventID    = "019b3a60-11f2-7a31-b6de-73c2f08e5a19"
	exampleDeliveryID = "019b3a60-11f2-7b08-8c55-0e9d47a1c2b4"
)

var exampleTime = time.Date(2026, time.January, 15, 9, 30, 0, 0, time.UTC)

type catalogEntry struct {
	profile.EventType
	// Body is the example as a receiver would get it.
	Body  []byte
	event domain.Event
}

// catalogOf has one made-up entry for a profile that takes any type, to show the body's shape.
func catalogOf(p *profile.Profile) []catalogEntry {
	types := p.Events
	if len(types) == 0 {
		types = []profile.EventType{{Type: "invoice.paid", Example: []byte(`{"invoiceId":"inv_1042","amount":4200}`)}}
	}
	entries := make([]catalogEntry, len(types))
	for i, t := range types {
		e := domain.Event{
			ID: exampleEventID, Sequence: 1, Type: t.Type, Data: t.Example, Attributes: t.ExampleAttributes,
			OccurredAt: exampleTime, CreatedAt: exampleTime,
		}
		if e.Data == nil {
			e.Data = []byte("{}")
		}
		entries[i] = catalogEntry{EventType: t, Body: p.BodyOf(e), event: e}
	}
	return entries
}

type catalogView struct {
	*frame
	Entries []catalogEntry
}

func showCatalog(v *visit) error {
	return v.render("catalog", catalogView{frame: v.frame("Event catalog", "catalog", v.base()+"/catalog"), Entries: catalogOf(v.scope.Profile)})
}
