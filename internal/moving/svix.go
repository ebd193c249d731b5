package moving

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// SvixResult is what a copy from Svix did or, in a dry run, would do.
type SvixResult struct {
	// EventTypes, Tenants and Endpoints count outcomes, as in Result.
	EventTypes, Tenants, Endpoints map[string]int
	// Refused says what was left out, and Notes what was copied with a difference.
	Refused, Notes []string
}

// svixCopy is one run. Each row's line is its place in names.
type svixCopy struct {
	Importer
	result SvixResult
	names  []string
}

// FromSvix copies event types, applications and endpoints. Unlike a file, a server cannot be mended line by line, so what is refused holds up nothing else.
func (im Importer) FromSvix(ctx context.Context, source *Client) (SvixResult, error) {
	types, err := listEventTypes(ctx, source)
	var apps []*svixApp
	if err == nil {
		apps, err = readApps(ctx, source, im.Progress)
	}
	if err != nil {
		return SvixResult{}, fmt.Errorf("reading from Svix: %w; nothing was imported", err)
	}
	c := &svixCopy{Importer: im, result: SvixResult{EventTypes: map[string]int{}}}
	// The types go first, since a strict server refuses a subscription to one that it lacks.
	if err = c.copyEventTypes(ctx, types); err == nil {
		err = c.copyApps(ctx, apps)
	}
	if err != nil && !im.DryRun {
		err = fmt.Errorf("%w; some may be imported, and running this again does the rest", err)
	}
	return c.result, err
}

func (c *svixCopy) note(name, format string, args ...any) {
	c.result.Notes = append(c.result.Notes, name+": "+fmt.Sprintf(format, args...))
}

func (c *svixCopy) copyEventTypes(ctx context.Context, types []svixEventType) error {
	present, err := listEventTypes(ctx, c.Client)
	if err != nil {
		return err
	}
	for _, t := range types {
		name, outcome := "event type "+t.Name, "created"
		i := slices.IndexFunc(present, func(p svixEventType) bool { return p.Name == t.Name })
		// Once a type is here, whether its flag hides it is the operator's choice.
		if flagged := t.FeatureFlag != "" || len(t.FeatureFlags) > 0; flagged && (i < 0 || present[i].Archived) {
			c.note(name, "it has a feature flag, so it is archived here, which hides it from all customers; with --strict-event-types, it cannot be published until you restore it")
			t.Archived = true
		}
		wanted := c.fitted(name, t)
		if i >= 0 {
			outcome = c.compare(name, present[i], wanted)
		}
		if !c.DryRun && (outcome == "created" || outcome == "updated") {
			err = c.Client.call(ctx, http.MethodPut, "/api/v1/event-type/"+url.PathEscape(t.Name), wanted.request(), new(struct{}))
		}
		if domain.Is(err, domain.BadRequest) || domain.Is(err, domain.TooLarge) {
			outcome, c.result.Refused = "refused", append(c.result.Refused, name+": "+err.Error())
		} else if err != nil {
			return err
		}
		c.result.EventTypes[outcome], err = c.result.EventTypes[outcome]+1, nil
	}
	return nil
}

// fitted returns an event type as Hookline can hold it.
func (c *svixCopy) fitted(name string, t svixEventType) svixEventType {
	if len(t.Schemas) == 0 {
		return t
	}
	latest := slices.MaxFunc(slices.Collect(maps.Keys(t.Schemas)), func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	if len(t.Schemas) > 1 {
		c.note(name, "of its %d schemas, only version %s is copied", len(t.Schemas), latest)
	}
	t.Schemas = map[string]json.RawMessage{"1": t.Schemas[latest]}
	return t
}

func (t svixEventType) request() fields {
	return fields{
		"description": encode(t.Description), "groupName": encode(t.GroupName), "archived": encode(t.Archived),
		"deprecated": encode(t.Deprecated), "schemas": encode(t.Schemas),
	}
}

func (c *svixCopy) compare(name string, present, wanted svixEventType) (outcome string) {
	switch {
	case present.content() == wanted.content():
		return "unchanged"
	case c.Update:
		return "updated"
	}
	c.note(name, "%v", errDiffers("event type"))
	return "differs"
}

// content is the same for two types that a copy would not change.
func (t svixEventType) content() string {
	schema := jsontext.Value(bytes.Clone(t.Schemas["1"]))
	_ = schema.Canonicalize() // What it refuses is compared as it came.
	return fmt.Sprintf("%q %q %t %t %s", t.Description, *cmp.Or(t.GroupName, new("")), t.Archived, t.Deprecated, schema)
}

// encode is for values that were read from JSON, and so can be written.
func encode(value any) json.RawMessage {
	text, _ := json.Marshal(value)
	return text
}

// lineFor returns the line of a new row.
func (c *svixCopy) lineFor(kind, id string, uid *string) (line int, name string) {
	if name = kind + " " + id; uid != nil {
		name += " (" + *uid + ")"
	}
	c.names = append(c.names, name)
	return len(c.names) - 1, name
}

func (c *svixCopy) batchOf(app *svixApp) *batch {
	line, name := c.lineFor("application", app.ID, app.UID)
	b := &batch{id: app.ID, line: line, tenant: fields{
		"profile": quote(profile.Svix), "name": quote(app.Name), "externalId": encode(app.UID), "metadata": encode(app.Metadata),
	}}
	if app.rate() > 0 {
		c.note(name, "its throttleRate of %v is given to each endpoint that has none, since Hookline has no limit for a whole application", app.rate())
	}
	// These go first, since another endpoint may have taken the uid.
	for _, e := range app.deleted() {
		line, name := c.lineFor(name+", endpoint", e.FormerID, nil)
		c.note(name, "it has been deleted in Svix, so --update disables it here")
		b.endpoints = append(b.endpoints, row{line: line, endpoint: e.retired()})
	}
	for _, e := range app.endpoints {
		line, name := c.lineFor(name+", endpoint", e.ID, e.UID)
		f := c.endpointFields(name, e, cmp.Or(e.rate(), app.rate()))
		if e.transformation.Enabled && !app.hasTransformed(e.ID) {
			c.note(name, "its JavaScript transformation is not copied, so it is paused here; give it a transformation in CEL, and resume it")
			f["paused"] = encode(true)
		}
		b.endpoints = append(b.endpoints, row{line: line, endpoint: f})
	}
	return b
}

// endpointFields gives null for what is not set, so that an update clears it.
func (c *svixCopy) endpointFields(name string, e svixEndpoint, rate float64) fields {
	types := domain.Unique(slices.Concat(e.EventTypes, e.FilterTypes))
	if len(types) == 0 {
		types = []string{"*"}
	}
	f := fields{
		"formerId": quote(e.ID), "externalId": encode(e.UID), "url": quote(e.URL), "description": quote(e.Description), "eventTypes": encode(types),
		"channels": encode(e.Channels), "metadata": encode(e.Metadata), "status": encode(domain.StatusOf(e.Disabled)), "rateLimit": encode(nil), "secret": quote(e.secret.Key),
	}
	if rate > 0 {
		f["rateLimit"] = encode(rate)
	}
	if len(e.headers.Headers) > 0 {
		f["headers"] = encode(e.headers.Headers)
	}
	if masked := e.headers.Sensitive; len(masked) > 0 {
		c.note(name, "Svix masks the value of %s, so it is not copied; set it here", strings.Join(slices.Sorted(slices.Values(masked)), " and "))
	}
	if strings.HasPrefix(e.secret.Key, profile.PublicKeyPrefix) {
		c.note(name, "Svix shows only the public half of its Ed25519 key, so it gets a new key here; give the receiver the new public key")
		f["secret"], f["signing"] = encode(nil), encode(domain.Ed25519)
	}
	return f
}

func (c *svixCopy) copyApps(ctx context.Context, apps []*svixApp) error {
	if err := readCopied(ctx, c.Client, apps); err != nil {
		return err
	}
	batches := make([]*batch, len(apps))
	for i, app := range apps {
		batches[i] = c.batchOf(app)
	}
	if err := c.send(ctx, batches, true); err != nil {
		return err
	}
	result := tally(batches, nil, nil)
	c.result.Refused = append(c.result.Refused, c.named(result.Problems)...)
	if !c.DryRun {
		batches = withoutRefused(batches)
		if err := c.send(ctx, batches, false); err != nil {
			return err
		}
		result = tally(batches, nil, nil)
	}
	c.result.Tenants, c.result.Endpoints, c.result.Notes = result.Tenants, result.Endpoints, append(c.result.Notes, c.named(result.Notes)...)
	return nil
}

func (c *svixCopy) named(problems []Problem) (texts []string) {
	for _, p := range problems {
		texts = append(texts, c.names[p.Line]+": "+p.Err.Error())
	}
	return texts
}

// withoutRefused keeps what a dry run found no fault in.
func withoutRefused(checked []*batch) (kept []*batch) {
	for _, b := range checked {
		if b.report.Tenant.Error != "" {
			continue
		}
		sound := &batch{id: b.id, line: b.line, tenant: b.tenant}
		for i, o := range b.report.Endpoints {
			if o.Error == "" {
				sound.endpoints = append(sound.endpoints, b.endpoints[i])
			}
		}
		kept = append(kept, sound)
	}
	return kept
}
