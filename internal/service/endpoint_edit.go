package service

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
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
	Description domain.Optional[string]
	ExternalID  domain.Optional[string]
	Metadata    domain.Optional[map[string]string]
	// Headers replaces all custom headers. A masked value keeps the stored one.
	Headers domain.Optional[map[string]string]
	// Status is ignored at creation.
	Status domain.Optional[domain.EndpointStatus]
	Paused domain.Optional[bool]

	Ordered        domain.Optional[bool]
	RateLimit      domain.Optional[float64]
	MaxConcurrency domain.Optional[int]
	Filter         domain.Optional[string]
	Delays         domain.Optional[[]string]
	Timeout        domain.Optional[string]
	Auth           domain.Optional[AuthChange]
	LegacyTLS      domain.Optional[bool]
}

// AuthChange is an OAuth 2 client. An empty or masked secret keeps the stored one.
type AuthChange struct {
	domain.OAuth
	ClientSecret string
}

// edit validates a change and applies it to an endpoint and its credentials.
func (sc *Scope) edit(e *domain.Endpoint, creds *domain.Credentials, ch EndpointChange) error {
	ch.Description.Apply(&e.Description)
	ch.ExternalID.Apply(&e.ExternalID)
	ch.Metadata.Apply(&e.Metadata)
	ch.Paused.Apply(&e.Paused)
	ch.LegacyTLS.Apply(&e.Controls.LegacyTLS)
	err := cmp.Or(
		sc.editURL(e, creds, ch.URL),
		sc.editEventTypes(e, ch.EventTypes),
		domain.CheckText("description", e.Description, maxDescriptionLength),
		domain.CheckText("externalId", e.ExternalID, maxNameLength),
		domain.CheckMetadata(ch.Metadata.Value),
		checkStatus(ch.Status),
		sc.editHeaders(e, creds, ch.Headers),
		editPace(e, ch),
		sc.editSchedule(&e.Controls, ch),
		editFilter(&e.Controls, ch.Filter),
		sc.editAuth(&e.Controls, creds, ch.Auth),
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
	return checkOneLogin(*e, *creds)
}

func checkStatus(status domain.Optional[domain.EndpointStatus]) error {
	if status.Set && status.Value != domain.Active && status.Value != domain.Disabled {
		return domain.Invalid("status", "status must be ACTIVE or DISABLED")
	}
	return nil
}

func (sc *Scope) target(field, url string) (domain.Target, error) {
	target, err := domain.ParseTarget(field, url)
	if err != nil {
		return target, err
	}
	return target, sc.svc.guard.Check(field, target)
}

func (sc *Scope) editURL(e *domain.Endpoint, creds *domain.Credentials, url domain.Optional[string]) error {
	if !url.Set {
		return nil
	}
	target, err := sc.target("url", url.Value)
	if err != nil {
		return err
	}
	if target.Password != domain.Mask {
		creds.URLPassword = target.Password
	} else if creds.URLPassword == "" {
		return domain.Invalid("url", "the password in url is the mask, and none is stored; give the real password")
	}
	e.URL = target.Text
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

func (sc *Scope) editHeaders(e *domain.Endpoint, creds *domain.Credentials, headers domain.Optional[map[string]string]) (err error) {
	if headers.Set {
		creds.Headers, err = domain.MergeHeaders(headers.Value, creds.Headers, sc.Profile.Headers.Names())
		e.HeaderNames = slices.Sorted(maps.Keys(creds.Headers))
	}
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

func editFilter(c *domain.Controls, expression domain.Optional[string]) error {
	if strings.TrimSpace(expression.Value) == "" {
		expression.Value = ""
	}
	expression.Apply(&c.Filter)
	_, err := filter.Compile(expression.Value)
	return err
}

func (sc *Scope) editAuth(c *domain.Controls, creds *domain.Credentials, auth domain.Optional[AuthChange]) error {
	if auth.Null {
		c.Auth, creds.ClientSecret = nil, ""
	}
	if !auth.Given() {
		return nil
	}
	a := auth.Value
	target, err := sc.target("auth.tokenUrl", a.TokenURL)
	err = cmp.Or(err, domain.CheckText("auth.clientId", a.ClientID, 1024), domain.CheckText("auth.clientSecret", a.ClientSecret, 4096),
		domain.CheckText("auth.audience", a.Audience, 1024), checkWords("auth.scopes", a.Scopes))
	keep := a.ClientSecret == "" || a.ClientSecret == domain.Mask
	switch {
	case err != nil:
		return err
	case target.HasUser:
		return domain.Invalid("auth.tokenUrl", "auth.tokenUrl must hold no user or password; use clientId and clientSecret")
	case a.ClientID == "":
		return domain.Invalid("auth.clientId", "auth.clientId is required")
	case keep && (c.Auth == nil || c.Auth.TokenURL != target.Text):
		// Keeping it across a new URL would be a way to read it.
		return domain.Invalid("auth.clientSecret", "auth.clientSecret is required with a new token URL")
	case !keep:
		creds.ClientSecret = a.ClientSecret
	}
	a.TokenURL = target.Text
	c.Auth = &a.OAuth
	return nil
}

// checkOneLogin refuses two sources of the Authorization header, since one would silently lose.
func checkOneLogin(e domain.Endpoint, creds domain.Credentials) error {
	target, err := domain.ParseTarget("url", e.URL)
	_, hasHeader := domain.LookupHeader(creds.Headers, "Authorization")
	switch {
	case e.Controls.Auth != nil && (hasHeader || target.HasUser):
		return domain.Invalid("auth", "auth sets the Authorization header, and so does the URL's user or a custom header; keep one")
	case hasHeader && target.HasUser:
		return domain.Invalid("headers", "the user in the URL already sets the Authorization header; keep one")
	}
	return err
}
