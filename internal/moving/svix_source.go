package moving

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// The parts of Svix's records that an import reads. Its versions differ in the names of two fields.

type svixThrottle struct{ ThrottleRate, RateLimit float64 }

func (t svixThrottle) rate() float64 { return cmp.Or(t.ThrottleRate, t.RateLimit) }

type svixApp struct {
	ID, Name string
	UID      *string
	Metadata map[string]string
	svixThrottle

	endpoints []svixEndpoint
	// copied are the endpoints that its tenant has already.
	copied []copiedEndpoint
}

type svixEndpoint struct {
	ID, URL, Description              string
	UID                               *string
	Disabled                          bool
	EventTypes, FilterTypes, Channels []string
	Metadata                          map[string]string
	svixThrottle

	secret  struct{ Key string }
	headers struct {
		Headers   map[string]string
		Sensitive []string
	}
	transformation struct{ Enabled bool }
}

type svixEventType struct {
	Name, Description    string
	GroupName            *string
	Archived, Deprecated bool
	Schemas              map[string]json.RawMessage
	FeatureFlag          string
	FeatureFlags         []string
}

// listAll reads every page of one of Svix's lists. query, unless it is empty, starts with &.
func listAll[T any](ctx context.Context, c *Client, path, query string) (items []T, err error) {
	for iterator := ""; ; {
		var page struct {
			Data     []T
			Iterator string
			Done     bool
		}
		if err := c.call(ctx, http.MethodGet, fmt.Sprintf("/api/v1%s?limit=%d&order=ascending%s%s", path, domain.MaxPageSize, query, iterator), nil, &page); err != nil {
			return nil, err
		}
		next := "&iterator=" + url.QueryEscape(page.Iterator)
		switch items = append(items, page.Data...); {
		case page.Done:
			return items, nil
		case page.Iterator == "" || next == iterator:
			return nil, fmt.Errorf("%s lists %s, and not as Svix's API does; check %s", c.url, path, c.flag)
		}
		iterator = next
	}
}

func listEventTypes(ctx context.Context, c *Client) ([]svixEventType, error) {
	return listAll[svixEventType](ctx, c, "/event-type", "&include_archived=true&with_content=true")
}

// readApps passes over what is deleted while it reads.
func readApps(ctx context.Context, c *Client, log io.Writer) ([]*svixApp, error) {
	apps, err := listAll[*svixApp](ctx, c, "/app", "")
	if err != nil {
		return nil, err
	}
	done := &progress{log: log, verb: "Applications read:", total: len(apps)}
	err = each(ctx, apps, func(ctx context.Context, app *svixApp) error {
		defer done.add(1)
		path := "/app/" + url.PathEscape(app.ID) + "/endpoint"
		listed, err := listAll[svixEndpoint](ctx, c, path, "")
		if domain.Is(err, domain.NotFound) {
			app.ID = ""
		}
		for _, e := range listed {
			if err := e.readRest(ctx, c, "/api/v1"+path+"/"+url.PathEscape(e.ID)); err == nil {
				app.endpoints = append(app.endpoints, e)
			} else if !domain.Is(err, domain.NotFound) {
				return err
			}
		}
		return domain.UnlessMissing(err)
	})
	return slices.DeleteFunc(apps, func(app *svixApp) bool { return app.ID == "" }), err
}

// readRest reads what the list of endpoints leaves out.
func (e *svixEndpoint) readRest(ctx context.Context, c *Client, path string) error {
	if err := c.call(ctx, http.MethodGet, path+"/secret", nil, &e.secret); err != nil {
		return err
	}
	if err := c.call(ctx, http.MethodGet, path+"/headers", nil, &e.headers); err != nil {
		return err
	}
	err := c.call(ctx, http.MethodGet, path+"/transformation", nil, &e.transformation)
	// Only the hosted service has this route.
	if r, refused := errors.AsType[refusal](err); refused && (r.status == http.StatusNotFound || r.status == http.StatusNotImplemented) {
		return nil
	}
	return err
}
