// Package profile loads and applies profiles: the data that says how a tenant's
// webhooks look, how they are signed and retried, and which events exist.
package profile

import (
	"slices"
	"time"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
)

// Default is the profile of a tenant that names none, and the parent of a file that names none.
const Default = "standard"

// Svix names a set of routes, and the profile of the tenants that those create.
const Svix = "svix"

// Profile is one sender's contract with its receivers. The field tags are the file format.
type Profile struct {
	Name        string `yaml:"name"`
	Extends     string `yaml:"extends"`
	Description string `yaml:"description"`

	Body        Body      `yaml:"body"`
	ContentType string    `yaml:"contentType"`
	Spelling    string    `yaml:"spelling"`
	EventID     string    `yaml:"eventId"`
	Headers     Fields    `yaml:"headers"`
	Signature   Signature `yaml:"signature"`
	Secret      Secret    `yaml:"secret"`

	Timeout      Duration `yaml:"timeout"`
	Retry        Retry    `yaml:"retry"`
	Health       Health   `yaml:"health"`
	Bounds       Bounds   `yaml:"bounds"`
	MaxEndpoints int      `yaml:"maxEndpoints"`
	Retention    Duration `yaml:"retention"`

	KeyPrefix      string      `yaml:"keyPrefix"`
	Routes         []string    `yaml:"routes"`
	RequireFeature string      `yaml:"requireFeature"`
	Events         []EventType `yaml:"events"`

	// Catalog holds Events in the form that the rest of Hookline uses.
	Catalog *catalog.Catalog `yaml:"-"`

	version string
	// alike names the loaded profiles that have the same format.
	alike         []string
	builtinFormat string
}

// Retry is a profile's schedule.
type Retry struct {
	Delays      []Duration `yaml:"delays"`
	Jitter      Jitter     `yaml:"jitter"`
	ExpireAfter Duration   `yaml:"expireAfter"`
	RetryAfter  bool       `yaml:"retryAfter"`
}

// Health says what failures do to an endpoint.
type Health struct {
	DisableAfter  int      `yaml:"disableAfter"`
	Cooldown      Duration `yaml:"cooldown"`
	DisableOnGone bool     `yaml:"disableOnGone"`
	AlertAfter    Duration `yaml:"alertAfter"`
	Hold          bool     `yaml:"hold"`
	MinOutage     Duration `yaml:"minOutage"`
}

// Bounds limit the timeout and delays that one endpoint may choose.
type Bounds struct {
	MinTimeout Duration `yaml:"minTimeout"`
	MaxTimeout Duration `yaml:"maxTimeout"`
	MinDelay   Duration `yaml:"minDelay"`
	MaxDelay   Duration `yaml:"maxDelay"`
	MaxRetries int      `yaml:"maxRetries"`
}

// Policy returns how deliveries are tried where an endpoint asks for nothing else.
func (p *Profile) Policy() domain.Policy {
	delays := make([]time.Duration, len(p.Retry.Delays))
	for i, d := range p.Retry.Delays {
		delays[i] = time.Duration(d)
	}
	return domain.Policy{
		Timeout:     time.Duration(p.Timeout),
		Delays:      delays,
		Jitter:      p.Retry.Jitter.Fixed,
		JitterShare: p.Retry.Jitter.Share,
		ExpireAfter: time.Duration(p.Retry.ExpireAfter),
		RetryAfter:  p.Retry.RetryAfter,
		StopOnGone:  p.Health.DisableOnGone,
	}
}

// HealthRule returns the rule that the health workflow applies.
func (p *Profile) HealthRule() domain.HealthRule {
	h := p.Health
	return domain.HealthRule{
		DisableAfter: h.DisableAfter, Cooldown: time.Duration(h.Cooldown), AlertAfter: time.Duration(h.AlertAfter), MinOutage: time.Duration(h.MinOutage), Hold: h.Hold,
	}
}

// Serves reports whether the profile's tenants may use a set of compatible routes.
func (p *Profile) Serves(routes string) bool { return slices.Contains(p.Routes, routes) }

// ParseTimeout reads an endpoint's own timeout and holds it to the bounds.
func (p *Profile) ParseTimeout(text string) (time.Duration, error) {
	return parseWithin("timeout", text, p.Bounds.MinTimeout, max(p.Bounds.MaxTimeout, p.Timeout))
}

// ParseDelays reads an endpoint's own schedule and holds it to the bounds.
func (p *Profile) ParseDelays(texts []string) ([]time.Duration, error) {
	const field = "retry.delays"
	if len(texts) > 0 && len(p.Retry.Delays) == 0 {
		return nil, domain.Invalid(field, "the %s profile sends each event at most once, so it allows no retries; remove retry", p.Name)
	}
	if len(texts) > p.Bounds.MaxRetries {
		return nil, domain.Invalid(field, "the %s profile allows at most %d delays; remove some", p.Name, p.Bounds.MaxRetries)
	}
	delays := make([]time.Duration, len(texts))
	for i, text := range texts {
		var err error
		if delays[i], err = parseWithin(field, text, p.Bounds.MinDelay, p.Bounds.MaxDelay); err != nil {
			return nil, err
		}
	}
	return delays, nil
}

func parseWithin(field, text string, least, most Duration) (time.Duration, error) {
	d, err := domain.ParseDuration(text)
	if err != nil {
		return 0, domain.Invalid(field, "%s: %v", field, err)
	}
	if Duration(d) < least || Duration(d) > most {
		return 0, domain.Invalid(field, "%s must be from %s to %s in this tenant's profile", field, least, most)
	}
	return d, nil
}

// UserAgent is for a request whose profile and endpoint name none.
func UserAgent(version string) string { return "Hookline/" + version }

// UserAgent is the function of that name for the running version.
func (p *Profile) UserAgent() string { return UserAgent(p.version) }
