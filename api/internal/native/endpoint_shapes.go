package native

import (
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type retry struct {
	Delays []string `json:"delays" doc:"Such as [\"5s\", \"1m\"]; [] for no retries"`
}

type auth struct {
	Type     string   `json:"type,omitempty" doc:"oauth2, the client credentials grant, is the only one"`
	TokenURL string   `json:"tokenUrl"`
	ClientID string   `json:"clientId"`
	Scopes   []string `json:"scopes,omitempty"`
	Audience string   `json:"audience,omitempty"`
	Resource string   `json:"resource,omitempty"`
	// ClientSecret is only ever read from a request.
	ClientSecret string `json:"clientSecret,omitempty" writeOnly:"true" doc:"Leave it out to keep the stored one"`
}

type transform struct {
	Body   string        `json:"body,omitempty" doc:"A CEL expression over type, data, attributes, id and occurredAt, whose value is sent as JSON"`
	Preset domain.Preset `json:"preset,omitempty" doc:"slack, discord, teams or cloudevents"`
	Text   string        `json:"text,omitempty" doc:"A CEL expression for a chat preset's message"`
}

func (t transform) spec() domain.Transform { return domain.Transform(t) }

type filterOverruns struct {
	Count       int64     `json:"count"`
	LastAt      rest.Time `json:"lastAt"`
	LastEventID string    `json:"lastEventId"`
}

// Settings are the fields that creating and changing an endpoint share. The type
// is exported only because the OpenAPI generator skips embedded types that are not.
type Settings struct {
	Description    rest.Field[string]            `json:"description,omitempty"`
	ExternalID     rest.Field[string]            `json:"externalId,omitempty" doc:"Your own name for it, unique in the tenant"`
	Metadata       rest.Field[map[string]string] `json:"metadata,omitempty" doc:"Your own notes; replaces all entries"`
	Headers        rest.Field[map[string]string] `json:"headers,omitempty" doc:"Replaces all custom headers; a masked value keeps the stored one"`
	Paused         rest.Field[bool]              `json:"paused,omitempty" doc:"Deliveries wait as PENDING, and use no attempt"`
	Ordered        rest.Field[bool]              `json:"ordered,omitempty" doc:"One delivery at a time, in publish order"`
	RateLimit      rest.Field[float64]           `json:"rateLimit,omitempty" doc:"Requests a second"`
	MaxConcurrency rest.Field[int]               `json:"maxConcurrency,omitempty" doc:"1 to 256; 16 by default"`
	Filter         rest.Field[string]            `json:"filter,omitempty" doc:"A CEL expression over type, data and attributes"`
	Channels       rest.Field[[]string]          `json:"channels,omitempty" doc:"Only events that have one of these in attributes.channels"`
	Retry          rest.Field[retry]             `json:"retry,omitempty"`
	Timeout        rest.Field[string]            `json:"timeout,omitempty" doc:"Such as 5s"`
	Auth           rest.Field[auth]              `json:"auth,omitempty"`
	TLS            rest.Field[tlsInput]          `json:"tls,omitempty" doc:"Fields that are left out keep their value"`
	Transform      rest.Field[transform]         `json:"transform,omitempty" doc:"Makes the body from the event: either body, or preset and perhaps text"`
	ContentType    rest.Field[string]            `json:"contentType,omitempty" doc:"Any JSON media type"`
	Signing        rest.Field[string]            `json:"signing,omitempty" doc:"hmac or ed25519. A change rotates the secret, with an overlap of 24h"`
}

func (in Settings) change() (service.EndpointChange, error) {
	ch := service.EndpointChange{
		Description: in.Description.Optional, Headers: in.Headers.Optional, Ordered: in.Ordered.Optional, RateLimit: in.RateLimit.Optional,
		MaxConcurrency: in.MaxConcurrency.Optional, Filter: in.Filter.Optional, Timeout: in.Timeout.Optional, Paused: in.Paused.Optional,
		ExternalID: in.ExternalID.Optional, Metadata: in.Metadata.Optional, Channels: in.Channels.Optional,
		Delays: rest.MapField(in.Retry, func(r retry) []string { return r.Delays }),
		TLS:    tlsChange(in.TLS), Transform: rest.MapField(in.Transform, transform.spec), ContentType: in.ContentType.Optional,
		Signing: rest.MapField(in.Signing, func(kind string) domain.Signing { return domain.Signing(strings.ToLower(kind)) }),
		Auth: rest.MapField(in.Auth, func(a auth) service.AuthChange {
			client := domain.OAuth{TokenURL: a.TokenURL, ClientID: a.ClientID, Scopes: a.Scopes, Audience: a.Audience, Resource: a.Resource}
			return service.AuthChange{OAuth: client, ClientSecret: a.ClientSecret}
		}),
	}
	if in.Retry.Given() && in.Retry.Value.Delays == nil {
		return ch, domain.Invalid("retry.delays", "retry.delays is required; give [] for no retries, or set retry to null for the profile's schedule")
	}
	if kind := strings.ToLower(in.Auth.Value.Type); kind != "" && !strings.HasPrefix(kind, authType) && kind != "client_credentials" {
		return ch, domain.Invalid("auth.type", "auth.type must be %s; for a fixed token use headers", authType)
	}
	return ch, nil
}

const authType = "oauth2"

// EndpointInput is exported for the same reason as Settings.
type EndpointInput struct {
	URL        string   `json:"url"`
	EventTypes []string `json:"eventTypes" doc:"Exact types, *, or a prefix such as task.*"`
	Secret     string   `json:"secret,omitempty" doc:"The receiver's present secret, when moving from another sender"`
	Settings
}

func (in EndpointInput) change() (service.EndpointChange, error) {
	ch, err := in.Settings.change()
	ch.URL, ch.EventTypes = domain.Some(in.URL), domain.Some(in.EventTypes)
	return ch, err
}

type endpointPatch struct {
	URL        rest.Field[string]                `json:"url,omitempty" nullable:"false"`
	EventTypes rest.Field[[]string]              `json:"eventTypes,omitempty" nullable:"false"`
	Status     rest.Field[domain.EndpointStatus] `json:"status,omitempty" nullable:"false" doc:"ACTIVE or DISABLED; ACTIVE also clears consecutiveFailures"`
	Settings
}

type endpoint struct {
	ID                  string                     `json:"id"`
	URL                 string                     `json:"url"`
	EventTypes          []string                   `json:"eventTypes"`
	Channels            []string                   `json:"channels"`
	Description         string                     `json:"description"`
	ExternalID          *string                    `json:"externalId"`
	FormerID            *string                    `json:"formerId" doc:"Its ID at the sender that it was imported from"`
	Metadata            map[string]string          `json:"metadata"`
	Headers             map[string]string          `json:"headers" doc:"Values are masked"`
	Status              domain.EndpointStatus      `json:"status" enum:"ACTIVE,DISABLED"`
	Paused              bool                       `json:"paused"`
	FailingSince        rest.NullTime              `json:"failingSince" doc:"The first failed attempt since the last success"`
	HeldUntil           rest.NullTime              `json:"heldUntil" doc:"The next probe, while new deliveries wait for the receiver to come back"`
	ConsecutiveFailures int                        `json:"consecutiveFailures"`
	FailureCount        int64                      `json:"failureCount"`
	LastTriggeredAt     rest.NullTime              `json:"lastTriggeredAt"`
	DisabledAt          rest.NullTime              `json:"disabledAt"`
	DisabledReason      *string                    `json:"disabledReason"`
	DisabledUntil       rest.NullTime              `json:"disabledUntil"`
	ManagedBy           *string                    `json:"managedBy"`
	Ordered             bool                       `json:"ordered"`
	RateLimit           *float64                   `json:"rateLimit"`
	MaxConcurrency      *int                       `json:"maxConcurrency"`
	Filter              *string                    `json:"filter"`
	FilterOverruns      rest.Field[filterOverruns] `json:"filterOverruns" doc:"The events that the endpoint missed because its present filter ran over its budget"`
	Retry               rest.Field[retry]          `json:"retry"`
	Timeout             *string                    `json:"timeout"`
	Auth                rest.Field[auth]           `json:"auth"`
	TLS                 rest.Field[tlsSettings]    `json:"tls"`
	Transform           rest.Field[transform]      `json:"transform"`
	ContentType         *string                    `json:"contentType"`
	Signing             domain.Signing             `json:"signing" enum:"hmac,ed25519"`
	PublicKey           *string                    `json:"publicKey" doc:"For ed25519: whpk_ and the base64 of its 32 bytes"`
	CreatedAt           rest.Time                  `json:"createdAt"`
	UpdatedAt           rest.Time                  `json:"updatedAt"`
	Secret              string                     `json:"secret,omitempty" doc:"Only at creation. For ed25519 it is the public key"`
}

func viewEndpoint(e domain.Endpoint) endpoint {
	c := e.Controls
	view := endpoint{
		ID: e.ID, URL: e.URL, EventTypes: e.EventTypes, Description: e.Description, Headers: map[string]string{}, Status: e.Status,
		ExternalID: rest.OrNull(e.ExternalID), Metadata: rest.OrEmpty(e.Metadata), FormerID: rest.OrNull(e.FormerID), Channels: append([]string{}, c.Channels...),
		Paused: e.Paused, FailingSince: rest.NullTime(e.FailingSince), HeldUntil: rest.NullTime(e.HeldUntil),
		ConsecutiveFailures: e.ConsecutiveFailures, FailureCount: e.FailureCount, LastTriggeredAt: rest.NullTime(e.LastTriggeredAt),
		DisabledAt: rest.NullTime(e.DisabledAt), DisabledReason: rest.OrNull(e.DisabledReason), DisabledUntil: rest.NullTime(e.DisabledUntil),
		ManagedBy: rest.OrNull(e.ManagedBy), CreatedAt: rest.Time(e.CreatedAt), UpdatedAt: rest.Time(e.UpdatedAt),
		Ordered: c.Ordered, RateLimit: rest.OrNull(c.RateLimit), MaxConcurrency: rest.OrNull(c.MaxConcurrency), Filter: rest.OrNull(c.Filter),
		TLS: viewTLS(c), ContentType: rest.OrNull(c.ContentType), Signing: c.Signing(), PublicKey: rest.OrNull(c.PublicKey),
	}
	for _, name := range e.HeaderNames {
		view.Headers[name] = domain.Mask
	}
	if c.Delays != nil {
		view.Retry.Optional = domain.Some(retry{rest.Map(c.Delays, domain.FormatDuration)})
	}
	if !c.Transform.IsZero() {
		view.Transform.Optional = domain.Some(transform(c.Transform))
	}
	if o := e.Overruns; o.Count > 0 {
		view.FilterOverruns.Optional = domain.Some(filterOverruns{o.Count, rest.Time(o.LastAt), o.LastEventID})
	}
	if c.Timeout > 0 {
		view.Timeout = new(domain.FormatDuration(c.Timeout))
	}
	if a := c.Auth; a != nil {
		view.Auth.Optional = domain.Some(auth{Type: authType, TokenURL: a.TokenURL, ClientID: a.ClientID, Scopes: a.Scopes, Audience: a.Audience, Resource: a.Resource})
	}
	return view
}
