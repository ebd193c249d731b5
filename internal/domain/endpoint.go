package domain

import (
	"time"
)

// EndpointStatus says whether an endpoint gets requests.
type EndpointStatus string

// The statuses of an endpoint.
const (
	Active   EndpointStatus = "ACTIVE"
	Disabled EndpointStatus = "DISABLED"
)

// StatusOf is for the vendors' routes, which say whether an endpoint is disabled.
func StatusOf(disabled bool) EndpointStatus {
	if disabled {
		return Disabled
	}
	return Active
}

// Limits on an endpoint.
const (
	MaxHeaders = 20
	// DefaultConcurrency is small so that many hanging endpoints fit in one worker.
	DefaultConcurrency = 16
	MaxConcurrency     = 256
)

// Endpoint is a URL of a tenant's that subscribes to events.
type Endpoint struct {
	ID        string
	TenantUID string
	// TenantID and Profile repeat the tenant's.
	TenantID, Profile string
	// URL has its password masked, and for a chat service its path too. The real ones are among the credentials.
	URL         string
	EventTypes  []string
	Description string
	// ExternalID is the caller's own name for the endpoint. It is empty, or unique in the tenant.
	ExternalID string
	// FormerID is the ID that it had at the sender from which it was imported, or empty.
	FormerID    string
	Metadata    map[string]string
	HeaderNames []string
	ManagedBy   string
	Controls    Controls
	// Sealed is the encrypted form of Credentials.
	Sealed    []byte
	CreatedAt time.Time
	UpdatedAt time.Time

	Status         EndpointStatus
	DisabledAt     time.Time
	DisabledReason string
	// DisabledUntil is set during a cooldown.
	DisabledUntil time.Time
	// Paused keeps deliveries waiting, whatever the status. ResumedAt is the end of the latest pause.
	Paused    bool
	ResumedAt time.Time

	// WarnAt is when the next warning is due that its client certificate expires, or zero.
	WarnAt time.Time

	Overruns Overruns

	Traffic
	// Slots may include some that have expired.
	Slots []Slot
}

// Overruns are the events that an endpoint has missed because its present filter ran over its budget.
type Overruns struct {
	Count       int64
	LastAt      time.Time
	LastEventID string
}

// Traffic is the part of an endpoint that deliveries change.
type Traffic struct {
	ConsecutiveFailures int
	FailureCount        int64
	LastTriggeredAt     time.Time
	// Tripped holds new attempts from the failure that earns a disabling until the health workflow acts on it.
	Tripped bool
	// Alarmed is set from a notice of trouble until the notice of recovery.
	Alarmed bool
	// LastOutcome numbers the entries of the health log.
	LastOutcome int64
	// NextAdmit paces the granting of slots under a rate limit, and NextSend the requests
	// themselves: the time from one to the other varies, and would bunch requests up.
	NextAdmit, NextSend time.Time

	Outage
	// DutyAt is when the health workflow must next act on the outage. If it is late, it is told.
	DutyAt time.Time
}

// Controls are an endpoint's optional departures from its profile. The JSON form is stored.
type Controls struct {
	Ordered        bool    `json:"ordered,omitempty"`
	RateLimit      float64 `json:"rateLimit,omitempty"`
	MaxConcurrency int     `json:"maxConcurrency,omitempty"`
	Filter         string  `json:"filter,omitempty"`
	// Channels, unless there are none, limit it to the events that have one of them.
	Channels []string `json:"channels,omitempty"`
	// Delays replaces the profile's schedule unless nil. Empty means no retries.
	Delays  []time.Duration `json:"delays,omitzero"`
	Timeout time.Duration   `json:"timeout,omitempty"`
	Auth    *OAuth          `json:"auth,omitempty"`
	// LegacyTLS allows what only old servers need.
	LegacyTLS    bool         `json:"legacyTls,omitempty"`
	Certificates Certificates `json:"certificates,omitzero"`
	Transform    Transform    `json:"transform,omitzero"`
	ContentType  string       `json:"contentType,omitempty"`
	// PublicKey is set while the signing secret is an Ed25519 key.
	PublicKey string `json:"publicKey,omitempty"`
}

// OAuth is the public part of an endpoint's client credentials grant.
type OAuth struct {
	TokenURL string   `json:"tokenUrl"`
	ClientID string   `json:"clientId"`
	Scopes   []string `json:"scopes,omitempty"`
	Audience string   `json:"audience,omitempty"`
	Resource string   `json:"resource,omitempty"`
}

// Credentials is all that is encrypted at rest for an endpoint. The JSON form is stored.
type Credentials struct {
	Secret         string            `json:"secret"`
	PreviousSecret string            `json:"previousSecret,omitempty"`
	PreviousUntil  time.Time         `json:"previousUntil,omitzero"`
	URLPassword    string            `json:"urlPassword,omitempty"`
	Headers        map[string]string `json:"headers,omitempty"`
	ClientSecret   string            `json:"clientSecret,omitempty"`
	// URLPath is all that follows the host, where that is masked.
	URLPath   string `json:"urlPath,omitempty"`
	ClientKey string `json:"clientKey,omitempty"`
}

// Signing names a kind of signature.
type Signing string

// The kinds of signature.
const (
	HMAC    Signing = "hmac"
	Ed25519 Signing = "ed25519"
)

// Signing returns the kind that the endpoint's present secret makes.
func (c Controls) Signing() Signing {
	if c.PublicKey != "" {
		return Ed25519
	}
	return HMAC
}

// SigningSecrets returns the secrets that sign at the given time, newest first.
func (c Credentials) SigningSecrets(now time.Time) []string {
	if now.Before(c.PreviousUntil) {
		return []string{c.Secret, c.PreviousSecret}
	}
	return []string{c.Secret}
}

// Concurrency is how many requests the endpoint may have in flight.
func (c Controls) Concurrency() int {
	switch {
	case c.Ordered:
		return 1
	case c.MaxConcurrency > 0:
		return c.MaxConcurrency
	}
	return DefaultConcurrency
}

// Rate is the most requests a second: the endpoint's own limit, or else its chat service's. Zero is no limit.
func (c Controls) Rate() float64 {
	if c.RateLimit > 0 || c.Transform.Preset == "" {
		return c.RateLimit
	}
	return chatRates[c.Transform.Preset]
}

// Interval is the least time between two requests, or zero without a rate limit.
func (c Controls) Interval() time.Duration {
	if c.Rate() == 0 {
		return 0
	}
	return time.Duration(float64(time.Second) / c.Rate())
}

// Refusing reports whether new deliveries fail at once. A cooldown holds them instead.
func (e Endpoint) Refusing() bool {
	return e.Status == Disabled && e.DisabledUntil.IsZero()
}

// MayHaveHealthWorkflow is false for an endpoint that has given it nothing to do, or only an outage that is over.
func (e Endpoint) MayHaveHealthWorkflow() bool {
	return e.LastOutcome > 0 || e.FailedAttempts >= FailingAfter || e.Held()
}

// HourStats sums up an endpoint's attempts in one hour.
type HourStats struct {
	Hour              time.Time
	Succeeded, Failed int
	Total, Slowest    time.Duration
}
