package egress

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/hookline/hookline/internal/domain"
)

// golang.org/x/oauth2 reports only the last of the logins that it tries, and refuses JSON that is labelled as text.

const maxTokenReplyBytes = 256 << 10

// forAToken waits for the whole reply, within the attempt's deadline.
var forAToken = reading{bytes: maxTokenReplyBytes, patience: time.Hour}

// login is a way to present the client's credentials.
type login int

const (
	// basicEscaped is what RFC 6749 asks for, and basicPlain what many servers take instead.
	basicEscaped login = iota
	inForm
	basicPlain
)

// tokenReply is what a token server said.
type tokenReply struct {
	status int
	token  string
	// life is zero if the server names none.
	life              time.Duration
	code, description string
}

// concernsLogin reports whether a refusal may be only of the way in which the credentials came.
func (r tokenReply) concernsLogin() bool {
	return slices.Contains([]string{"", "invalid_client", "invalid_request", "unauthorized_client"}, r.code)
}

// fetch tries each way to log in, the one that worked before first. The reply says why there is no token.
func (c *Client) fetch(ctx context.Context, g Grant, first login) (tokenReply, login, Reply, error) {
	target, err := domain.ParseTarget("auth.tokenUrl", g.TokenURL)
	if err != nil {
		return tokenReply{}, first, Reply{}, fmt.Errorf("%w: %w", ErrOurs, err)
	}
	logins := []login{basicEscaped, inForm}
	if url.QueryEscape(g.ClientID+g.ClientSecret) != g.ClientID+g.ClientSecret {
		logins = append(logins, basicPlain)
	}
	var refusal tokenReply
	for i, way := range append([]login{first}, slices.DeleteFunc(logins, func(l login) bool { return l == first })...) {
		reply, err := c.post(ctx, tokenRequest(g, target, way), forAToken)
		if reply.StatusCode == 0 {
			return tokenReply{}, first, reply, err
		}
		got := readToken(reply)
		if got.token != "" {
			return got, way, Reply{}, nil
		}
		if i == 0 || refusal.concernsLogin() && !got.concernsLogin() {
			refusal = got
		}
		if got.status == http.StatusTooManyRequests {
			break
		}
	}
	return tokenReply{}, first, Reply{Kind: domain.KindStatus, Problem: refusal.explain(g)}, nil
}

func tokenRequest(g Grant, target domain.Target, way login) Request {
	form := url.Values{"grant_type": {"client_credentials"}}
	headers := map[string]string{"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"}
	if len(g.Scopes) > 0 {
		form.Set("scope", strings.Join(g.Scopes, " "))
	}
	if g.Audience != "" {
		form.Set("audience", g.Audience)
	}
	if g.Resource != "" {
		form.Set("resource", g.Resource)
	}
	if way == inForm {
		form.Set("client_id", g.ClientID)
		form.Set("client_secret", g.ClientSecret)
	} else {
		headers["Authorization"] = basicLogin(g, way)
	}
	// A receiver with a private authority often has a public identity provider.
	g.TLS.alsoRoots = true
	return Request{Target: target, Headers: headers, Body: []byte(form.Encode()), TLS: g.TLS}
}

func basicLogin(g Grant, way login) string {
	if way == basicPlain {
		return BasicAuth(g.ClientID, g.ClientSecret)
	}
	return BasicAuth(url.QueryEscape(g.ClientID), url.QueryEscape(g.ClientSecret))
}

// loose is a field that servers write as a string, as a number, or as something of no use here.
type loose string

func (l *loose) UnmarshalJSON(text []byte) error {
	if json.Unmarshal(text, (*string)(l)) != nil && json.Unmarshal(text, new(float64)) == nil {
		*l = loose(text)
	}
	return nil
}

// readToken takes JSON or a form, whatever the reply's Content-Type says.
func readToken(reply Reply) tokenReply {
	var fields struct {
		Token       loose `json:"access_token"`
		ExpiresIn   loose `json:"expires_in"`
		Error       loose `json:"error"`
		Description loose `json:"error_description"`
	}
	if body := bytes.TrimSpace(reply.Body); json.Unmarshal(body, &fields) != nil {
		form, _ := url.ParseQuery(string(body)) // It keeps the pairs that are sound.
		get := func(name string) loose { return loose(form.Get(name)) }
		fields.Token, fields.ExpiresIn, fields.Error, fields.Description = get("access_token"), get("expires_in"), get("error"), get("error_description")
	}
	got := tokenReply{status: reply.StatusCode, code: string(fields.Error), description: string(fields.Description)}
	if token := strings.TrimSpace(string(fields.Token)); reply.Kind == "" && httpguts.ValidHeaderFieldValue(token) {
		got.token = token
	}
	if seconds, _ := strconv.ParseFloat(strings.TrimSpace(string(fields.ExpiresIn)), 64); seconds > 0 {
		got.life = time.Duration(min(seconds, (365*domain.Day).Seconds()) * float64(time.Second))
	}
	return got
}

// explain gives only the fields that are meant for people, and masks the secret in them, since some servers repeat the request.
func (r tokenReply) explain(g Grant) string {
	if r.code == "" && r.status/100 == 2 {
		return "Its reply held no usable token"
	}
	said := r.code
	if r.code != "" && r.description != "" {
		said += ": " + r.description
	}
	for _, secret := range []string{basicLogin(g, basicEscaped), basicLogin(g, basicPlain), url.QueryEscape(g.ClientSecret), g.ClientSecret} {
		said = strings.ReplaceAll(said, cmp.Or(strings.TrimPrefix(secret, "Basic "), domain.Mask), domain.Mask)
	}
	return strings.TrimSpace(fmt.Sprintf("It answered %d %s", r.status, domain.Printable(said, 300)))
}
