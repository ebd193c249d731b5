package delivery

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/tracing"
)

const (
	maxErrorBytes = 1024
	// A shorter credential would be found in replies by chance.
	minRedacted = 8
)

var errErased = errors.New("the event has been erased")

// post signs a request and sends it. An error means that nothing reached the receiver.
// readAt is when the delivery was last known not to be erased.
func (s *Sender) post(ctx context.Context, r *Request, readAt time.Time) (domain.Attempt, error) {
	if r.Event.ID == "" {
		return domain.Attempt{}, domain.Missing("event")
	} else if r.Event.IsErased() {
		return domain.Attempt{}, errErased
	}
	creds, err := s.core.cfg.Box.Credentials(r.Endpoint)
	target, targetErr := domain.ParseTarget("url", domain.WithPath(r.Endpoint.URL, creds.URLPath))
	if err = cmp.Or(targetErr, err); err != nil {
		return domain.Attempt{}, err
	}
	time.Sleep(r.SendAt.Sub(s.core.cfg.Clock()))
	began := s.core.cfg.Clock()
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()

	body := r.body()
	r.Event = withoutData(r.Event) // One copy is enough to hold while a receiver hangs.
	signed, private := r.headers(target, creds, creds.SigningSecrets(began), body, began, s.egress.UserAgent)
	reply, err := s.authorized(ctx, r, creds, private, func() (egress.Reply, error) {
		// The wait for a token, or under a rate limit, can outlast an erasure.
		if time.Since(readAt) > maxLateness && s.isErased(ctx, r) {
			return egress.Reply{}, errErased
		}
		headers := maps.Clone(signed)
		maps.Copy(headers, private)
		return s.egress.Post(ctx, egress.Request{Target: target, Headers: headers, Body: body, TLS: tlsOf(r.Endpoint, creds)})
	})
	if err != nil {
		return domain.Attempt{}, err
	}
	for name := range private {
		signed[name] = domain.Mask
	}
	redact := redactor(creds, private)
	a := domain.Attempt{
		DeliveryID: r.Delivery.ID, Number: r.Delivery.AttemptCount + 1,
		StartedAt: began.UTC().Truncate(time.Millisecond), Duration: s.core.cfg.Clock().Sub(began), URL: r.Endpoint.URL, RequestHeaders: signed,
		StatusCode: reply.StatusCode, ErrorKind: reply.Kind, RetryAfter: reply.RetryAfter, TransformedAt: r.Transformed.QueuedAt,
		Error:        domain.Printable(redact(reply.Problem), maxErrorBytes),
		ResponseBody: domain.Printable(redact(string(reply.Body)), domain.MaxResponseBytes),
	}
	if r.Profile.Serves(profile.Svix) {
		a.ListedAt = r.Endpoint.ID
	}
	s.core.cfg.Tracer.Attempted(tracing.Attempt{
		Attempt: a, Began: began, Traceparent: r.Event.Traceparent, Host: target.Host, Port: target.Port,
		TenantID: r.Endpoint.TenantID, EndpointID: r.Endpoint.ID, EventID: r.Event.ID, EventType: r.Event.Type,
	})
	return a, nil
}

// isErased is false while the store is down, when nothing can be erased either.
func (s *Sender) isErased(ctx context.Context, r *Request) bool {
	d, err := s.core.cfg.Store.Read(ctx).Delivery(r.Delivery.ID)
	return err == nil && d.ContentErased
}

// headers returns those that the log may show, and those that are the endpoint's credentials.
func (r *Request) headers(target domain.Target, creds domain.Credentials, secrets []string, body []byte, at time.Time, userAgent string) (signed, private map[string]string) {
	signed = r.Profile.Sign(profile.Message{Event: r.Event, DeliveryID: r.Delivery.ID, Body: body, At: at}, secrets)
	signed["Content-Type"] = cmp.Or(r.Endpoint.Controls.ContentType, r.Transformed.ContentType, r.Profile.ContentType)
	private = map[string]string{}
	for name, value := range creds.Headers {
		// The profile may have gained a header since the endpoint was saved.
		if _, taken := domain.LookupHeader(signed, name); !taken {
			private[name] = value
		}
	}
	if target.HasUser {
		private["Authorization"] = egress.BasicAuth(target.User, creds.URLPassword)
	}
	for name, value := range egress.CommonHeaders(userAgent) {
		_, ours := domain.LookupHeader(signed, name)
		if _, theirs := domain.LookupHeader(private, name); !ours && !theirs {
			signed[name] = value
		}
	}
	return signed, private
}

func tlsOf(e domain.Endpoint, creds domain.Credentials) egress.TLS {
	c := e.Controls
	return egress.TLS{Legacy: c.LegacyTLS, EndpointID: e.ID, ClientCert: c.Certificates.ClientCert, ClientKey: creds.ClientKey, CA: c.Certificates.CA}
}

// authorized runs post with the endpoint's OAuth token, if it has a grant, among the private headers.
func (s *Sender) authorized(ctx context.Context, r *Request, creds domain.Credentials, private map[string]string, post func() (egress.Reply, error)) (egress.Reply, error) {
	if r.Endpoint.Controls.Auth == nil {
		return post()
	}
	grant := egress.Grant{
		OAuth: *r.Endpoint.Controls.Auth, EndpointID: r.Endpoint.ID, ClientSecret: creds.ClientSecret,
		TLS: tlsOf(r.Endpoint, creds), OneAttempt: r.Delivery.MaybeSent,
	}
	token, reply, err := s.egress.Token(ctx, grant, "")
	if token == "" {
		return reply, err
	}
	private["Authorization"] = "Bearer " + token
	if reply, err = post(); reply.StatusCode != http.StatusUnauthorized {
		return reply, err
	}
	// The gateway may have revoked the token early. A fresh one gets one more request within
	// this attempt, unless that would break a promise: then it serves the next attempt.
	fresh, _, _ := s.egress.Token(ctx, grant, token)
	if fresh == "" || fresh == token || r.Delivery.MaybeSent || r.Endpoint.Controls.Rate() > 0 {
		return reply, nil
	}
	private["Authorization"] = "Bearer " + fresh
	if again, err := post(); err == nil {
		return again, nil
	}
	// The first request has left, so this is an attempt even if the second could not.
	private["Authorization"] = "Bearer " + token
	return reply, nil
}

// redactor masks the endpoint's credentials in a reply, since some receivers echo the request.
func redactor(creds domain.Credentials, private map[string]string) func(string) string {
	secrets := []string{creds.Secret, creds.PreviousSecret, creds.URLPassword, creds.ClientSecret, creds.URLPath}
	// A reply may quote just the token in a chat URL, or escape the signs around it.
	for _, part := range strings.FieldsFunc(creds.URLPath, func(r rune) bool { return strings.ContainsRune("/?&=#", r) }) {
		if len(part) >= 2*minRedacted {
			secrets = append(secrets, part)
		}
	}
	for _, value := range private {
		_, token, _ := strings.Cut(value, " ")
		secrets = append(secrets, value, token)
	}
	return func(text string) string {
		for _, secret := range secrets {
			if len(secret) >= minRedacted {
				text = strings.ReplaceAll(text, secret, domain.Mask)
			}
		}
		return text
	}
}
