package activities

import (
	"context"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

const (
	maxErrorBytes = 1024
	// A shorter credential would be found in replies by chance.
	minRedacted = 8
)

// send makes the request that a ticket allows. An error means that nothing reached the receiver.
func (a *Activities) send(ctx context.Context, t *service.Ticket) (domain.Attempt, error) {
	target, err := domain.ParseTarget("url", t.Endpoint.URL)
	if err != nil {
		return domain.Attempt{}, err
	}
	time.Sleep(t.SendAt.Sub(a.svc.Clock()))
	began := a.svc.Clock()
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()

	body := t.Profile.BodyOf(t.Event)
	t.Event.Data, t.Event.Envelope = nil, domain.Envelope{} // One copy is enough to hold while a receiver hangs.
	signed := t.Profile.Sign(profile.Message{Event: t.Event, DeliveryID: t.Delivery.ID, Body: body, At: began}, t.Credentials.SigningSecrets(began))
	private := map[string]string{}
	for name, value := range t.Credentials.Headers {
		// The profile may have gained a header since the endpoint was saved.
		if _, taken := domain.LookupHeader(signed, name); !taken {
			private[name] = value
		}
	}
	if target.HasUser {
		private["Authorization"] = egress.BasicAuth(target.User, t.Credentials.URLPassword)
	}
	reply, err := a.authorized(ctx, t, private, func() (egress.Reply, error) {
		headers := maps.Clone(signed)
		maps.Copy(headers, private)
		return a.egress.Post(ctx, egress.Request{Target: target, Headers: headers, Body: body})
	})
	if err != nil {
		return domain.Attempt{}, err
	}
	for name := range private {
		signed[name] = domain.Mask
	}
	redact := redactor(t.Credentials, private)
	return domain.Attempt{
		StartedAt: began.UTC().Truncate(time.Millisecond), Duration: a.svc.Clock().Sub(began), URL: t.Endpoint.URL, RequestHeaders: signed,
		StatusCode: reply.StatusCode, ErrorKind: reply.Kind, RetryAfter: reply.RetryAfter,
		Error:        domain.Printable(redact(reply.Problem), maxErrorBytes),
		ResponseBody: domain.Printable(redact(string(reply.Body)), domain.MaxResponseBytes),
	}, nil
}

// authorized runs post with the endpoint's OAuth token, if it has a grant, among the private headers.
func (a *Activities) authorized(ctx context.Context, t *service.Ticket, private map[string]string, post func() (egress.Reply, error)) (egress.Reply, error) {
	if t.Endpoint.Controls.Auth == nil {
		return post()
	}
	grant := egress.Grant{OAuth: *t.Endpoint.Controls.Auth, EndpointID: t.Endpoint.ID, ClientSecret: t.Credentials.ClientSecret}
	token, reply, err := a.egress.Token(ctx, grant, "")
	if token == "" {
		return reply, err
	}
	private["Authorization"] = "Bearer " + token
	if reply, err = post(); reply.StatusCode != http.StatusUnauthorized {
		return reply, err
	}
	// The gateway may have revoked the token early. A fresh one gets one more request within
	// this attempt, unless that would break a promise: then it serves the next attempt.
	token, _, _ = a.egress.Token(ctx, grant, token)
	if token == "" || t.Delivery.Claimed || t.Endpoint.Controls.RateLimit > 0 {
		return reply, nil
	}
	private["Authorization"] = "Bearer " + token
	return post()
}

// redactor masks the endpoint's credentials in a reply, since some receivers echo the request.
func redactor(creds domain.Credentials, private map[string]string) func(string) string {
	secrets := []string{creds.Secret, creds.PreviousSecret, creds.URLPassword, creds.ClientSecret}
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
