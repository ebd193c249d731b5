package service

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	maxDescriptionLength = 1024
	minRateLimit         = 0.001
	maxRateLimit         = 10_000
)

// EndpointChange holds the fields to set. Clearing a control gives the profile's behaviour back.
type EndpointChange struct {
	URL         domain.Optional[string]
	EventTypes  domain.Optional[[]string]
	Channels    domain.Optional[[]string]
	Description domain.Optional[string]
	ExternalID  domain.Optional[string]
	Metadata    domain.Optional[map[string]string]
	// Headers replaces all custom headers. A masked value keeps the stored one.
	Headers domain.Optional[map[string]string]
	// KeepOtherHeaders makes Headers add to the stored ones, less those in DropHeaders.
	KeepOtherHeaders bool
	DropHeaders      []string

	Status domain.Optional[domain.EndpointStatus]
	Paused domain.Optional[bool]

	Ordered        domain.Optional[bool]
	RateLimit      domain.Optional[float64]
	MaxConcurrency domain.Optional[int]
	Filter         domain.Optional[string]
	Delays         domain.Optional[[]string]
	Timeout        domain.Optional[string]
	Auth           domain.Optional[AuthChange]
	TLS            TLSChange
	Transform      domain.Optional[domain.Transform]
	ContentType    domain.Optional[string]
	// Signing of another kind rotates the secret.
	Signing domain.Optional[domain.Signing]
}

// edit validates a change and applies it to an endpoint and its credentials. Its expressions must have been checked.
func (sc *Scope) edit(e *domain.Endpoint, creds *domain.Credentials, ch EndpointChange) error {
	ch.Description.Apply(&e.Description)
	ch.ExternalID.Apply(&e.ExternalID)
	ch.Metadata.Apply(&e.Metadata)
	ch.Paused.Apply(&e.Paused)
	editExpressions(&e.Controls, ch)
	err := cmp.Or(
		editContentType(&e.Controls, ch.ContentType),
		sc.editURL(e, creds, ch.URL),
		sc.editEventTypes(e, ch.EventTypes),
		domain.CheckText("description", e.Description, maxDescriptionLength),
		domain.CheckText("externalId", e.ExternalID, maxNameLength),
		domain.CheckMetadata(ch.Metadata.Value),
		checkStatus(ch.Status),
		sc.editHeaders(e, creds, ch),
		editChannels(&e.Controls, ch.Channels),
		editPace(e, ch),
		sc.editSchedule(&e.Controls, ch),
		sc.editAuth(&e.Controls, creds, ch.Auth),
		editTLS(e, creds, ch.TLS),
		sc.checkSigning(ch.Signing),
	)
	if err != nil {
		return err
	}
	// Repointing an endpoint reveals its events just as subscribing to them does.
	if ch.URL.Set || ch.EventTypes.Set {
		if err := sc.Need(sc.Catalog.ScopesFor(e.EventTypes...)...); err != nil {
			return err
		}
	}
	maskChatURL(e, creds)
	return cmp.Or(checkOneLogin(*e, *creds), checkTLSIsUsed(*e))
}

func checkStatus(status domain.Optional[domain.EndpointStatus]) error {
	if status.Set && status.Value != domain.Active && status.Value != domain.Disabled {
		return domain.Invalid("status", "status must be ACTIVE or DISABLED")
	}
	return nil
}

func (sc *Scope) editEventTypes(e *domain.Endpoint, types domain.Optional[[]string]) error {
	if !types.Set {
		return nil
	}
	if err := sc.Catalog.CheckPatterns(types.Value, e.EventTypes); err != nil {
		return err
	}
	e.EventTypes = domain.Unique(types.Value)
	return nil
}

func editChannels(c *domain.Controls, channels domain.Optional[[]string]) error {
	if err := domain.CheckLabels("channels", channels.Value); err != nil || !channels.Set {
		return err
	}
	c.Channels = domain.Unique(channels.Value)
	return nil
}

func (sc *Scope) editHeaders(e *domain.Endpoint, creds *domain.Credentials, ch EndpointChange) (err error) {
	if !ch.Headers.Set {
		return nil
	}
	given := map[string]string{}
	if ch.KeepOtherHeaders {
		maps.Copy(given, creds.Headers)
		for _, name := range slices.AppendSeq(slices.Clone(ch.DropHeaders), maps.Keys(ch.Headers.Value)) {
			maps.DeleteFunc(given, func(kept, _ string) bool { return strings.EqualFold(kept, name) })
		}
	}
	maps.Copy(given, ch.Headers.Value)
	creds.Headers, err = domain.MergeHeaders(given, creds.Headers, sc.Profile.Headers.Names())
	e.HeaderNames = slices.Sorted(maps.Keys(creds.Headers))
	return err
}

func editPace(e *domain.Endpoint, ch EndpointChange) error {
	c := &e.Controls
	if ch.RateLimit.Set && ch.RateLimit.Value != c.RateLimit {
		// A turn that was booked at a very low rate must not outlast that rate.
		e.NextAdmit, e.NextSend = time.Time{}, time.Time{}
	}
	ch.Ordered.Apply(&c.Ordered)
	ch.RateLimit.Apply(&c.RateLimit)
	ch.MaxConcurrency.Apply(&c.MaxConcurrency)
	if inRange := c.RateLimit >= minRateLimit && c.RateLimit <= maxRateLimit; ch.RateLimit.Given() && !inRange {
		return domain.Invalid("rateLimit", "rateLimit must be from %v to %d requests a second; clear it for no limit", minRateLimit, maxRateLimit)
	}
	if ch.MaxConcurrency.Given() && (c.MaxConcurrency < 1 || c.MaxConcurrency > domain.MaxConcurrency) {
		return domain.Invalid("maxConcurrency", "maxConcurrency must be from 1 to %d; clear it for the default of %d", domain.MaxConcurrency, domain.DefaultConcurrency)
	}
	return nil
}

func (sc *Scope) editSchedule(c *domain.Controls, ch EndpointChange) error {
	var delaysErr, timeoutErr error
	if ch.Delays.Null {
		c.Delays = nil
	} else if ch.Delays.Set {
		c.Delays, delaysErr = sc.Profile.ParseDelays(ch.Delays.Value)
	}
	if ch.Timeout.Null {
		c.Timeout = 0
	} else if ch.Timeout.Set {
		c.Timeout, timeoutErr = sc.Profile.ParseTimeout(ch.Timeout.Value)
	}
	return cmp.Or(delaysErr, timeoutErr)
}

func editContentType(c *domain.Controls, contentType domain.Optional[string]) error {
	contentType.Apply(&c.ContentType)
	if c.ContentType != "" && (len(c.ContentType) > maxNameLength || !domain.IsJSONType(c.ContentType)) {
		return domain.Invalid("contentType", "contentType must be a JSON media type in UTF-8, such as application/json or application/vnd.acme+json")
	}
	return nil
}
