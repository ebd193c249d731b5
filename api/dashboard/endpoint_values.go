package dashboard

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/domain"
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
		"ordered": ticked(c.Ordered), "tls.legacy": ticked(c.LegacyTLS), "tls.clientCert": {c.Certificates.ClientCert}, "tls.ca": {c.Certificates.CA},
		"transform.preset": {formatOf(c.Transform)}, "transform.text": {c.Transform.Text}, "transform.body": {c.Transform.Body},
		"contentType": {c.ContentType}, "signing": {string(c.Signing())}, "channels": {strings.Join(c.Channels, ", ")},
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
		values.Set("auth.resource", a.Resource)
	}
	return values
}

func (v *visit) endpointChange() (service.EndpointChange, error) {
	ch := service.EndpointChange{
		URL:         domain.Some(v.field("url")),
		Description: domain.Some(v.field("description")),
		EventTypes:  domain.Some(words(v.r.PostForm["eventTypes"]...)),
		Ordered:     domain.Some(v.field("ordered") != ""),
		Filter:      domain.Some(v.text("filter")),
		Delays:      delaysChange(v.field("retry.delays")),
		Timeout:     domain.Null[string](),
		Auth:        v.authChange(),
		ContentType: domain.Some(v.field("contentType")),
		TLS: service.TLSChange{
			Legacy: domain.Some(v.field("tls.legacy") != ""), CA: domain.Some(v.field("tls.ca")),
			ClientCert: domain.Some(v.field("tls.clientCert")), ClientKey: v.field("tls.clientKey"),
		},
	}
	if v.r.PostForm.Has("channels") {
		ch.Channels = domain.Some(words(v.field("channels")))
	}
	if kind := v.field("signing"); kind != "" {
		ch.Signing = domain.Some(domain.Signing(kind))
	}
	if timeout := v.field("timeout"); timeout != "" {
		ch.Timeout = domain.Some(timeout)
	}
	var err error
	if ch.Transform, err = v.transformChange(); err != nil {
		return ch, err
	}
	if ch.RateLimit, err = optional(v.field("rateLimit"), func(s string) (float64, error) { return strconv.ParseFloat(s, 64) }); err != nil {
		return ch, domain.Invalid("rateLimit", "rateLimit must be a number such as 10 or 0.5")
	}
	if ch.MaxConcurrency, err = optional(v.field("maxConcurrency"), strconv.Atoi); err != nil {
		return ch, domain.Invalid("maxConcurrency", "maxConcurrency must be a whole number")
	}
	ch.Headers, err = headersChange(headerRows(v.r.PostForm))
	return ch, err
}

// ownBody is the choice of format that is no preset.
const ownBody = "custom"

func formatOf(t domain.Transform) string {
	if t.Body != "" {
		return ownBody
	}
	return string(t.Preset)
}

// transformChange reads only the inputs that the chosen format shows. The others may hold what was tried before.
func (v *visit) transformChange() (domain.Optional[domain.Transform], error) {
	switch preset := domain.Preset(v.field("transform.preset")); {
	case preset == "":
		return domain.Null[domain.Transform](), nil
	case preset.IsChat():
		return domain.Some(domain.Transform{Preset: preset, Text: v.text("transform.text")}), nil
	case preset != ownBody:
		return domain.Some(domain.Transform{Preset: preset}), nil
	case v.field("transform.body") == "":
		return domain.Optional[domain.Transform]{}, domain.Invalid("transform.body", "transform.body is empty; write an expression, or choose another format")
	}
	return domain.Some(domain.Transform{Body: v.text("transform.body")}), nil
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
		Scopes: strings.Fields(v.field("auth.scopes")), Audience: v.field("auth.audience"), Resource: v.field("auth.resource"),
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
