package dashboard

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

// noRetries stands for an empty schedule, since an empty input means the profile's.
const noRetries = "none"

// endpointValues fills the form from an endpoint. endpointChange reads it back.
func endpointValues(e domain.Endpoint) url.Values {
	c := e.Controls
	values := url.Values{
		"url": {e.URL}, "description": {e.Description}, "eventTypes": e.EventTypes, "filter": {c.Filter},
		"headerName": e.HeaderNames, "headerValue": slices.Repeat([]string{domain.Mask}, len(e.HeaderNames)),
		"ordered": ticked(c.Ordered), "tls.legacy": ticked(c.LegacyTLS),
	}
	if c.RateLimit > 0 {
		values.Set("rateLimit", strconv.FormatFloat(c.RateLimit, 'f', -1, 64))
	}
	if c.MaxConcurrency > 0 {
		values.Set("maxConcurrency", strconv.Itoa(c.MaxConcurrency))
	}
	if c.Delays != nil {
		values.Set("retry.delays", cmp.Or(durations(c.Delays), noRetries))
	}
	if c.Timeout > 0 {
		values.Set("timeout", domain.FormatDuration(c.Timeout))
	}
	if a := c.Auth; a != nil {
		values.Set("auth.tokenUrl", a.TokenURL)
		values.Set("auth.clientId", a.ClientID)
		values.Set("auth.clientSecret", domain.Mask)
		values.Set("auth.scopes", strings.Join(a.Scopes, " "))
		values.Set("auth.audience", a.Audience)
	}
	return values
}

func (v *visit) endpointChange() (service.EndpointChange, error) {
	ch := service.EndpointChange{
		URL:         domain.Some(v.field("url")),
		Description: domain.Some(v.field("description")),
		EventTypes:  domain.Some(words(v.r.PostForm["eventTypes"]...)),
		Ordered:     domain.Some(v.field("ordered") != ""),
		LegacyTLS:   domain.Some(v.field("tls.legacy") != ""),
		Filter:      domain.Some(v.text("filter")),
		Delays:      delaysChange(v.field("retry.delays")),
		Timeout:     domain.Null[string](),
		Auth:        v.authChange(),
	}
	if timeout := v.field("timeout"); timeout != "" {
		ch.Timeout = domain.Some(timeout)
	}
	var err error
	if ch.RateLimit, err = optional(v.field("rateLimit"), func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }); err != nil {
		return ch, domain.Invalid("rateLimit", "rateLimit must be a number such as 10 or 0.5")
	}
	if ch.MaxConcurrency, err = optional(v.field("maxConcurrency"), strconv.Atoi); err != nil {
		return ch, domain.Invalid("maxConcurrency", "maxConcurrency must be a whole number")
	}
	ch.Headers, err = headersChange(headerRows(v.r.PostForm))
	return ch, err
}

func delaysChange(text string) domain.Optional[[]string] {
	switch strings.ToLower(text) {
	case "":
		return domain.Null[[]string]()
	case noRetries:
		return domain.Some([]string{})
	default:
		return domain.Some(words(text))
	}
}

// authChange clears the client when the token URL and client ID are emptied. A lone secret is the mask, or a browser's autofill.
func (v *visit) authChange() domain.Optional[service.AuthChange] {
	client := domain.OAuth{
		TokenURL: v.field("auth.tokenUrl"), ClientID: v.field("auth.clientId"),
		Scopes: strings.Fields(v.field("auth.scopes")), Audience: v.field("auth.audience"),
	}
	if client.TokenURL == "" && client.ClientID == "" {
		return domain.Null[service.AuthChange]()
	}
	return domain.Some(service.AuthChange{OAuth: client, ClientSecret: v.field("auth.clientSecret")})
}

type headerRow struct {
	Name, Value string
}

// headerRows skips a row whose name was emptied, which is how a header is removed.
func headerRows(values url.Values) (rows []headerRow) {
	texts := values["headerValue"]
	for i, name := range values["headerName"] {
		row := headerRow{Name: strings.TrimSpace(name)}
		if i < len(texts) {
			row.Value = texts[i]
		}
		if row.Name != "" || row.Value != "" && row.Value != domain.Mask {
			rows = append(rows, row)
		}
	}
	return rows
}

func headersChange(rows []headerRow) (domain.Optional[map[string]string], error) {
	headers := domain.Some(map[string]string{})
	for _, row := range rows {
		// The service cannot notice this, because the map would keep only one of the two.
		if _, repeated := headers.Value[row.Name]; repeated {
			return headers, domain.Invalid("headers", "a header is given twice; keep one")
		}
		headers.Value[row.Name] = row.Value
	}
	return headers, nil
}

// endpointForm is a form with the profile that sets its choices and defaults.
type endpointForm struct {
	*form
	Profile *profile.Profile
	Catalog *catalog.Catalog
}

// EndpointForm is Form for the forms that add and edit an endpoint.
func (f *frame) EndpointForm(id string) endpointForm {
	return endpointForm{f.Form(id), f.Profile, f.Catalog}
}

// Headers returns the rows of custom headers, and an empty one to fill in.
func (f endpointForm) Headers() []headerRow { return append(headerRows(f.values), headerRow{}) }

// Patterns returns the input for the subscriptions that have no checkbox.
func (f endpointForm) Patterns(label string) field {
	in := f.Field("eventTypes", label)
	patterns := words(f.values["eventTypes"]...)
	if types := f.Catalog.Types(); len(types) > 0 {
		patterns = slices.DeleteFunc(patterns, func(p string) bool { return p == "*" || slices.Contains(types, p) })
	}
	in.Value = strings.Join(patterns, ", ")
	return in
}

// Subscribes reports whether a type's box is ticked, also where the type was typed among the patterns.
func (f endpointForm) Subscribes(eventType string) bool {
	return slices.Contains(words(f.values["eventTypes"]...), eventType)
}

// Groups returns the types to choose from. A deprecated one is offered only to an endpoint that has it.
func (f endpointForm) Groups() []catalog.Group {
	groups := f.Catalog.Groups()
	for i := range groups {
		groups[i].Entries = slices.DeleteFunc(groups[i].Entries, func(t domain.EventType) bool { return t.Deprecated && !f.Subscribes(t.Type) })
	}
	return slices.DeleteFunc(groups, func(g catalog.Group) bool { return len(g.Entries) == 0 })
}

// DefaultConcurrency is what an empty input means.
func (endpointForm) DefaultConcurrency() string { return strconv.Itoa(domain.DefaultConcurrency) }
