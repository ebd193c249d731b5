package service

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/certs"
	"github.com/hookline/hookline/internal/domain"
)

// AuthChange is an OAuth 2 client. An empty or masked secret keeps the stored one.
type AuthChange struct {
	domain.OAuth
	ClientSecret string
}

// TLSChange holds the parts of an endpoint's TLS settings to set. An empty or masked key keeps the stored one.
type TLSChange struct {
	Legacy         domain.Optional[bool]
	ClientCert, CA domain.Optional[string]
	ClientKey      string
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
	if !domain.HasMaskedPath(target.Text) {
		creds.URLPath = ""
	} else if creds.URLPath == "" || target.Text != e.URL {
		// Keeping it across a new host would be a way to read it.
		return domain.Invalid("url", "the path in url is the mask, and none is stored for this host; give the whole URL")
	}
	e.URL = target.Text
	return nil
}

// maskChatURL moves a chat URL's path among the credentials. It stays there until the endpoint gets another URL.
func maskChatURL(e *domain.Endpoint, creds *domain.Credentials) {
	if target, _ := domain.ParseTarget("url", e.URL); creds.URLPath == "" && domain.IsChatURL(target, e.Controls.Transform) {
		e.URL, creds.URLPath = domain.MaskPath(e.URL)
	}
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
		domain.CheckText("auth.audience", a.Audience, 1024), domain.CheckText("auth.resource", a.Resource, 1024), checkWords("auth.scopes", a.Scopes))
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

func editTLS(e *domain.Endpoint, creds *domain.Credentials, ch TLSChange) (err error) {
	c := &e.Controls.Certificates
	ch.Legacy.Apply(&e.Controls.LegacyTLS)
	if ch.CA.Set {
		if c.CA = unlessBlank(ch.CA.Value); c.CA != "" {
			c.CA, err = certs.Authorities(c.CA)
		}
	}
	return cmp.Or(err, editClientCert(e, creds, ch))
}

func editClientCert(e *domain.Endpoint, creds *domain.Credentials, ch TLSChange) error {
	before := e.Controls.Certificates
	cert, key := before.ClientCert, unlessBlank(strings.TrimPrefix(ch.ClientKey, domain.Mask))
	ch.ClientCert.Apply(&cert)
	switch cert = unlessBlank(cert); {
	case cert == "" && key != "":
		return domain.Invalid("tls.clientCert", "tls.clientCert is required with a client key")
	case cert == "":
		e.Controls.Certificates, creds.ClientKey, e.WarnAt = domain.Certificates{CA: before.CA}, "", time.Time{}
		return nil
	case cert == before.ClientCert && key == "":
		return nil
	case key == "" && certs.HasKey(cert):
		// Many tools write both into one file.
		key = cert
	}
	c, key, err := certs.Client(cert, cmp.Or(key, creds.ClientKey))
	switch c.CA = before.CA; {
	case err != nil || c.ClientCert == before.ClientCert:
		return err
	case c.HasExpired():
		return domain.Invalid("tls.clientCert", "tls.clientCert expired at %s; give a current one", domain.FormatTime(c.ExpiresAt))
	}
	e.Controls.Certificates, creds.ClientKey, e.WarnAt = c, key, c.NextWarning(time.Time{})
	return nil
}

// checkTLSIsUsed refuses certificates that would protect nothing.
func checkTLSIsUsed(e domain.Endpoint) error {
	c := e.Controls
	if c.Certificates.ClientCert+c.Certificates.CA == "" || strings.HasPrefix(e.URL, "https:") || c.Auth != nil && strings.HasPrefix(c.Auth.TokenURL, "https:") {
		return nil
	}
	return domain.Invalid("url", "url must start with https:// for a client certificate or a private CA to be used")
}

// credentialHeaders are those that stay masked even where the others can be read.
var credentialHeaders = []string{"authorization", "cookie", "proxy-authenticate", "www-authenticate", "x-api-key", "x-auth-token"}

// Headers returns an endpoint's custom headers. Only the company's own keys get any value, since a customer may have typed it in.
func (sc *Scope) Headers(ctx context.Context, id string) (map[string]string, error) {
	e, err := sc.managed(ctx, id)
	if err != nil {
		return nil, err
	}
	creds, err := sc.svc.keys.Credentials(e)
	revealed := false
	for name := range creds.Headers {
		if sc.Caller.NeedService() != nil || slices.Contains(credentialHeaders, strings.ToLower(name)) {
			creds.Headers[name] = domain.Mask
		} else {
			revealed = true
		}
	}
	if revealed {
		err = sc.auditReveal(ctx, domain.HeadersReveal, e)
	}
	if err != nil {
		return nil, err
	}
	return creds.Headers, nil
}
