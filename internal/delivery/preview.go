package delivery

import (
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/transform"
)

// Preview is what an endpoint would make of an event.
type Preview struct {
	// Absence is why it would get no delivery, or empty. FilterError is set if its filter ended in one.
	Absence     domain.Absence
	FilterError string
	// Problem says why the transformation would fail. There is then no request.
	Problem string

	URL string
	// Headers have the credentials masked, and the signature too: a preview must not sign what a reader likes.
	Headers map[string]string
	Body    []byte
}

// Preview stores and sends nothing. The endpoint need not have been saved, and its expressions are not cached.
func (c *Core) Preview(e domain.Endpoint, creds domain.Credentials, p *profile.Profile, event domain.Event) (v Preview, err error) {
	chooser, err := filter.Compile(e.Controls.Filter)
	var shaper *transform.Transformation
	if err == nil && !e.Controls.Transform.IsZero() {
		shaper, err = transform.Compile(e.Controls.Transform)
	}
	if err != nil {
		return v, err
	}
	r := &Request{Endpoint: e, Profile: p, Event: event}
	r.Delivery.ID, _ = domain.NewID()
	c.transformer.inTurn(e, &event, func() {
		v.Absence, v.FilterError = route{&e, chooser}.whyNot(&filter.Input{Event: &event})
		if shaper != nil {
			r.Transformed = shaper.Apply(sourceOf(e, p, &event))
		}
	})
	if v.Problem = r.Transformed.Problem; v.Problem != "" {
		return v, nil
	}
	// A form that is being filled in may have no URL yet.
	target, _ := domain.ParseTarget("url", e.URL)
	v.URL, v.Body = e.URL, r.body()
	var private map[string]string
	if v.Headers, private = r.headers(target, creds, nil, v.Body, c.now(), p.UserAgent()); e.Controls.Auth != nil {
		private["Authorization"] = ""
	}
	for name := range private {
		v.Headers[name] = domain.Mask
	}
	return v, nil
}

func (r route) whyNot(in *filter.Input) (_ domain.Absence, filterError string) {
	switch {
	case r.wants(in):
		return "", ""
	case r.passedOver(in) != "":
		return r.passedOver(in), ""
	case r.overran(in):
		return domain.FilterGaveUp, ""
	case r.filter.Fault(in) != nil:
		return domain.Filtered, domain.Printable(r.filter.Fault(in).Error(), maxErrorBytes)
	}
	return domain.Filtered, ""
}
