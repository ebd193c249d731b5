package domain

import "time"

// expiryWarnings are how long before a client certificate expires its owner is warned.
var expiryWarnings = []time.Duration{30 * Day, 7 * Day, Day, 0}

// Certificates is the public part of an endpoint's own TLS settings, in PEM. The JSON form is stored.
type Certificates struct {
	ClientCert string `json:"clientCert,omitempty"`
	// Subject and ExpiresAt are read from ClientCert.
	Subject   string    `json:"subject,omitempty"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
	// CA holds the only authorities that may vouch for the receiver.
	CA string `json:"ca,omitempty"`
}

// NextWarning returns when the first warning after the given time is due, or zero if none is left.
func (c Certificates) NextWarning(after time.Time) time.Time {
	for _, ahead := range expiryWarnings {
		if at := c.ExpiresAt.Add(-ahead); c.ClientCert != "" && at.After(after) {
			return at
		}
	}
	return time.Time{}
}

// ExpiresSoon reports whether the first warning has fallen due.
func (c Certificates) ExpiresSoon() bool {
	return c.ClientCert != "" && time.Until(c.ExpiresAt) <= expiryWarnings[0]
}

// HasExpired reports whether receivers will refuse the client certificate.
func (c Certificates) HasExpired() bool { return c.ClientCert != "" && time.Now().After(c.ExpiresAt) }
