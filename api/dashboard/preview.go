package dashboard

import (
	"strings"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// offeredEvents is how many past events the preview offers by name.
const offeredEvents = 10

// previewView is the part of an endpoint's form that tries its settings on an event.
type previewView struct {
	// Action is where the form goes for a preview.
	Action string
	// Past and Examples are the choices. A value is "event:" and an ID, or "type:" and a type.
	Past, Examples []option
	// Result is nil until a preview was asked for.
	Result *previewResult
}

type previewResult struct {
	delivery.Preview
	Event domain.Event
	// Fault is a fault in the form, for a script that leaves the rest of the page as it is.
	Fault string
}

// offerPreview readies the form of an endpoint, which is zero if it is being added.
func (v *visit) offerPreview(f *frame, e domain.Endpoint) error {
	f.preview = &previewView{Action: v.base() + "/endpoints/preview", Result: v.previewed}
	if e.ID != "" {
		f.preview.Action = v.endpointPath(e.ID) + "/preview"
	}
	if v.polling() {
		return nil
	}
	for _, t := range v.scope.Catalog.Entries {
		f.preview.Examples = append(f.preview.Examples, option{"type:" + t.Type, t.Type})
	}
	samples, err := v.scope.Samples(v.r.Context(), e, offeredEvents)
	for _, s := range samples {
		f.preview.Past = append(f.preview.Past, option{"event:" + s.EventID, s.Type + ", " + domain.TimeOfID(s.EventID).UTC().Format("2 Jan 15:04:05 UTC")})
	}
	return err
}

func previewNew(v *visit) error { return v.preview("", "add", listEndpoints) }

func previewEdit(v *visit) error {
	if _, err := v.scope.Endpoint(v.r.Context(), v.id()); err != nil {
		return err
	}
	return v.preview(v.id(), "edit", editEndpoint)
}

// preview shows the form again as it was sent, with the result in it.
func (v *visit) preview(endpointID, formID string, show handler) error {
	sample := service.Sample{EventID: pasted(v.field("eventId"))}
	if kind, value, _ := strings.Cut(v.field("sample"), ":"); sample.EventID == "" && kind == "event" {
		sample.EventID = value
	} else if sample.EventID == "" {
		sample.Type = value
	}
	v.previewed = &previewResult{}
	ch, err := v.endpointChange()
	if err == nil {
		// Neither needs to be filled in to try a format.
		ch.URL.Set, ch.EventTypes.Set = ch.URL.Value != "", len(ch.EventTypes.Value) > 0
		v.previewed.Preview, v.previewed.Event, err = v.scope.Preview(v.r.Context(), endpointID, ch, sample)
	}
	if domain.Is(err, domain.NotFound) {
		err = domain.Invalid("eventId", "no event has this ID; it may be past its retention")
	}
	if err != nil {
		v.previewed.Fault = sentence(inputLabels.Replace(domain.AsError(err).Message))
		return v.reject(formID, err, show)
	}
	v.rejected = &form{ID: formID, values: v.r.PostForm}
	return show(v)
}

var inputLabels = strings.NewReplacer("transform.body", "the body", "transform.text", "the message", "contentType", "the content type")
