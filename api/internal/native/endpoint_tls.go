package native

import (
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type tlsInput struct {
	Legacy     rest.Field[bool]   `json:"legacy,omitempty" doc:"Allows TLS 1.0 and 1.1, RSA key exchange, and a certificate that has only a common name"`
	ClientCert rest.Field[string] `json:"clientCert,omitempty" doc:"In PEM, with any intermediate certificates; null also removes the key"`
	ClientKey  string             `json:"clientKey,omitempty" doc:"In PEM. It is never returned; leave it out to keep the stored one"`
	CA         rest.Field[string] `json:"ca,omitempty" doc:"In PEM. Only these authorities are then trusted for the receiver"`
	// These are taken so that what was read can be sent back.
	Subject   string `json:"subject,omitempty" doc:"Ignored"`
	ExpiresAt string `json:"expiresAt,omitempty" doc:"Ignored"`
}

// tlsChange keeps the fields that are left out, since a key that was dropped by mistake could not be read back first.
func tlsChange(in rest.Field[tlsInput]) service.TLSChange {
	if in.Null {
		return service.TLSChange{Legacy: domain.Null[bool](), ClientCert: domain.Null[string](), CA: domain.Null[string]()}
	}
	t := in.Value
	// Programs turn legacy off with an empty object.
	t.Legacy.Set = t.Legacy.Set || in.Set && t == tlsInput{}
	return service.TLSChange{Legacy: t.Legacy.Optional, ClientCert: t.ClientCert.Optional, ClientKey: t.ClientKey, CA: t.CA.Optional}
}

type tlsSettings struct {
	Legacy     bool   `json:"legacy,omitempty"`
	ClientCert string `json:"clientCert,omitempty"`
	Subject    string `json:"subject,omitempty" doc:"Of the client certificate"`
	ExpiresAt  string `json:"expiresAt,omitempty" format:"date-time" doc:"Of the client certificate"`
	CA         string `json:"ca,omitempty"`
}

func viewTLS(c domain.Controls) (view rest.Field[tlsSettings]) {
	own := c.Certificates
	settings := tlsSettings{Legacy: c.LegacyTLS, ClientCert: own.ClientCert, Subject: own.Subject, CA: own.CA}
	if own.ClientCert != "" {
		settings.ExpiresAt = domain.FormatTime(own.ExpiresAt)
	}
	if settings != (tlsSettings{}) {
		view.Optional = domain.Some(settings)
	}
	return view
}
