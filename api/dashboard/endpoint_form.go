package dashboard

import (
	"slices"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// endpointForm is a form with the profile that sets its choices and defaults.
type endpointForm struct {
	*form
	Profile *profile.Profile
	Catalog *catalog.Catalog
	Preview *previewView
}

// EndpointForm is Form for the forms that add and edit an endpoint.
func (f *frame) EndpointForm(id string) endpointForm {
	return endpointForm{f.Form(id), f.Profile, f.Catalog, f.preview}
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

// OffersChannels is false where the company's events are unlikely to have any.
func (f endpointForm) OffersChannels() bool {
	return f.Profile.Serves(profile.Svix) || f.values.Get("channels") != ""
}

type option struct{ Value, Label string }

var formats = []option{
	{"", "The usual webhook"}, {string(domain.Slack), "Slack message"}, {string(domain.Discord), "Discord message"},
	{string(domain.Teams), "Microsoft Teams message"}, {string(domain.CloudEvents), "CloudEvents"}, {ownBody, "Your own JSON"},
}

func formatName(t domain.Transform) string {
	return formats[slices.IndexFunc(formats, func(o option) bool { return o.Value == formatOf(t) })].Label
}

// Formats returns the choices for the body.
func (endpointForm) Formats() []option { return formats }

// Signings returns the choices for the signature.
func (endpointForm) Signings() []option {
	return []option{{string(domain.HMAC), "HMAC, with a shared secret"}, {string(domain.Ed25519), "Ed25519, with a public key"}}
}

// ClientKey returns the input for the key. Not even a form that was refused shows one.
func (f endpointForm) ClientKey(label string) field {
	in := f.Field("tls.clientKey", label)
	in.Hint = "It is stored encrypted and never shown again. Leave it empty to keep the stored one."
	if in.Value != "" {
		in.Value, in.Hint = "", "Paste the key again: it is never sent back to the browser."
	}
	return in
}

// DefaultConcurrency is what an empty input means.
func (endpointForm) DefaultConcurrency() string { return strconv.Itoa(domain.DefaultConcurrency) }
