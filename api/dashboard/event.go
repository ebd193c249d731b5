package dashboard

import (
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type eventView struct {
	*frame
	Event        domain.Event
	Path, SeenAs string
	Fates        []service.Fate
}

func showEvent(v *visit) error {
	event, fates, err := v.scope.Fates(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	// The content never changes, and can be a megabyte.
	if v.polling() {
		event.Data, event.Attributes = nil, nil
	}
	path := v.eventPath(event.ID)
	return v.render("event", eventView{frame: v.frame(event.Type, "events", path), Event: event, Path: path, SeenAs: v.scope.Profile.SpellEventID(event.ID), Fates: fates})
}

func eraseEvent(v *visit) error {
	if err := v.scope.EraseEvent(v.r.Context(), v.id()); err != nil {
		return err
	}
	return v.done(v.eventPath(v.id()), "The event's content is erased.")
}
