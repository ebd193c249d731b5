package delivery

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/profile"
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

// Preview stores and sends nothing. The endpoint need not have been saved, but its expressions must have been checked.
func (c *Core) Preview(ctx context.Context, e domain.Endpoint, creds domain.Credentials, p *profile.Profile, event domain.Event) (v Preview, err error) {
	ctx = fair.For(ctx, e.TenantUID)
	in := &filter.Input{Event: &event}
	c.decide(ctx, routes{&e}, in)
	if err := ctx.Err(); err != nil {
		return v, err
	}
	v.Absence, v.FilterError = whyNot(&e, in)
	r := &Request{Endpoint: e, Profile: p, Event: event}
	r.Delivery.ID, _ = domain.NewID()
	if !e.Controls.Transform.IsZero() {
		r.Transformed = c.transformed(ctx, r)
	}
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

func whyNot(e *domain.Endpoint, in *filter.Input) (_ domain.Absence, filterError string) {
	switch result, _ := in.Result(e.Controls.Filter); {
	case passedOver(e, in) != "":
		return passedOver(e, in), ""
	case result.Matched:
		return "", ""
	case result.GaveUp():
		return domain.FilterGaveUp, ""
	case result.Fault != nil:
		return domain.Filtered, domain.Printable(result.Fault.Error(), maxErrorBytes)
	}
	return domain.Filtered, ""
}
