package service

import (
	"bytes"
	"maps"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// changedOfTenant names, as the API does, the fields in which two versions of a tenant differ.
func changedOfTenant(a, b domain.Tenant) []string {
	return differing(map[string]bool{
		"name": a.Name == b.Name, "profile": a.Profile == b.Profile, "features": slices.Equal(a.Features, b.Features),
		"contacts": slices.Equal(a.Contacts, b.Contacts), "metadata": maps.Equal(a.Metadata, b.Metadata), "retention": a.Retention == b.Retention,
		"externalId": a.ExternalID == b.ExternalID,
	})
}

func changedOfBrand(a, b domain.Brand) []string {
	return differing(map[string]bool{
		"name": a.Name == b.Name, "logo": a.LogoVersion == b.LogoVersion, "color": a.Color == b.Color,
		"returnUrl": a.ReturnURL == b.ReturnURL, "supportUrl": a.SupportURL == b.SupportURL,
	})
}

func changedOfEventType(a, b domain.EventType) []string {
	return differing(map[string]bool{
		"description": a.Description == b.Description, "group": a.Group == b.Group, "deprecated": a.Deprecated == b.Deprecated,
		"schema": bytes.Equal(a.Schema, b.Schema), "example": bytes.Equal(a.Example, b.Example), "validate": a.Validate == b.Validate, "archived": a.Archived == b.Archived,
	})
}

// changedOfEndpoint is changedOfTenant for an endpoint and its credentials.
func changedOfEndpoint(a, b domain.Endpoint, aCreds, bCreds domain.Credentials) []string {
	x, y := a.Controls, b.Controls
	return differing(map[string]bool{
		"url":        Unsealed{a, aCreds}.WholeURL() == Unsealed{b, bCreds}.WholeURL(),
		"eventTypes": sameSet(a.EventTypes, b.EventTypes), "channels": sameSet(x.Channels, y.Channels),
		"description": a.Description == b.Description, "externalId": a.ExternalID == b.ExternalID, "metadata": maps.Equal(a.Metadata, b.Metadata),
		"headers": maps.Equal(aCreds.Headers, bCreds.Headers), "secret": aCreds.Secret == bCreds.Secret,
		"status": a.Status == b.Status && a.Refusing() == b.Refusing(), "consecutiveFailures": a.ConsecutiveFailures == b.ConsecutiveFailures,
		"paused":  a.Paused == b.Paused,
		"ordered": x.Ordered == y.Ordered, "rateLimit": x.RateLimit == y.RateLimit, "maxConcurrency": x.MaxConcurrency == y.MaxConcurrency,
		"filter": x.Filter == y.Filter, "timeout": x.Timeout == y.Timeout, "tls": sameTLS(x, y),
		"transform": x.Transform == y.Transform, "contentType": x.ContentType == y.ContentType, "signing": x.Signing() == y.Signing(),
		"retry": (x.Delays == nil) == (y.Delays == nil) && slices.Equal(x.Delays, y.Delays),
		"auth":  sameAuth(x.Auth, y.Auth) && aCreds.ClientSecret == bCreds.ClientSecret,
	})
}

func sameSet(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// sameTLS need not compare the keys, since a certificate has only one.
func sameTLS(a, b domain.Controls) bool {
	return a.LegacyTLS == b.LegacyTLS && a.Certificates.ClientCert == b.Certificates.ClientCert && a.Certificates.CA == b.Certificates.CA
}

func sameAuth(a, b *domain.OAuth) bool {
	if a == nil || b == nil {
		return a == b
	}
	return a.TokenURL == b.TokenURL && a.ClientID == b.ClientID && a.Audience == b.Audience && a.Resource == b.Resource && slices.Equal(a.Scopes, b.Scopes)
}

func differing(same map[string]bool) []string {
	maps.DeleteFunc(same, func(_ string, same bool) bool { return same })
	return slices.Sorted(maps.Keys(same))
}
