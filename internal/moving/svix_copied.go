package moving

import (
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// copiedEndpoint is one that an earlier run may have made.
type copiedEndpoint struct {
	FormerID, ExternalID string
	URL                  string
	EventTypes           []string
	Status               domain.EndpointStatus
	Transform            *struct{}
}

// readCopied reads what Hookline has of each application.
func readCopied(ctx context.Context, hookline *Client, apps []*svixApp) error {
	return each(ctx, apps, func(ctx context.Context, app *svixApp) (err error) {
		app.copied, err = listOurs[copiedEndpoint](ctx, hookline, tenantPath(app.ID)+"/endpoints")
		return domain.UnlessMissing(err)
	})
}

// deleted returns the copies of endpoints that Svix no longer has, unless a run has dealt with them.
func (app *svixApp) deleted() []copiedEndpoint {
	return slices.DeleteFunc(slices.Clone(app.copied), func(c copiedEndpoint) bool {
		return c.FormerID == "" || c.Status == domain.Disabled && c.ExternalID == "" ||
			slices.ContainsFunc(app.endpoints, func(e svixEndpoint) bool { return e.ID == c.FormerID })
	})
}

// retired returns the row that disables a copy and frees its name. Every row needs a URL and event types.
func (c copiedEndpoint) retired() fields {
	return fields{
		"formerId": quote(c.FormerID), "url": quote(c.URL), "eventTypes": encode(c.EventTypes),
		"status": encode(domain.Disabled), "externalId": encode(nil),
	}
}

// hasTransformed reports whether the operator has given an endpoint's copy a transformation.
func (app *svixApp) hasTransformed(id string) bool {
	return slices.ContainsFunc(app.copied, func(c copiedEndpoint) bool { return c.FormerID == id && c.Transform != nil })
}
