package egress

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"golang.org/x/net/http/httpguts"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// Grant is an OAuth 2 client that gets tokens for one endpoint.
type Grant struct {
	domain.OAuth
	EndpointID   string
	ClientSecret string
}

// cachedToken belongs to one grant. Holding turn makes concurrent attempts share one fetch.
type cachedToken struct {
	turn    chan struct{}
	config  *clientcredentials.Config
	value   string
	renewAt time.Time
	usedAt  time.Time
}

type tokenCache struct {
	mu      sync.Mutex
	entries map[string]*cachedToken
	sweptAt time.Time
}

// entry is keyed by all of the grant, so an edited grant never gets the old one's token.
func (c *tokenCache) entry(g Grant) *cachedToken {
	key, now := seal.Hash(fmt.Sprintf("%q", g)), time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	if now.Sub(c.sweptAt) > time.Hour {
		kept := map[string]*cachedToken{}
		for k, e := range c.entries {
			if now.Sub(e.usedAt) < domain.Day {
				kept[k] = e
			}
		}
		c.entries, c.sweptAt = kept, now
	}
	e := c.entries[key]
	if e == nil {
		e = &cachedToken{turn: make(chan struct{}, 1), config: &clientcredentials.Config{
			ClientID: g.ClientID, ClientSecret: g.ClientSecret, TokenURL: g.TokenURL, Scopes: g.Scopes,
		}}
		if g.Audience != "" {
			e.config.EndpointParams = url.Values{"audience": {g.Audience}}
		}
		c.entries[key] = e
	}
	e.usedAt = now
	return e
}

// Token returns a bearer token other than rejected, from the cache if it can.
// When the token is empty, the reply or ErrOurs says why.
func (c *Client) Token(ctx context.Context, g Grant, rejected string) (string, Reply, error) {
	e := c.tokens.entry(g)
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return noToken(ctx, ctx.Err())
	}
	if e.value != "" && e.value != rejected && (e.renewAt.IsZero() || time.Now().Before(e.renewAt)) {
		return e.value, Reply{}, nil
	}
	e.value = ""
	target, err := domain.ParseTarget("auth.tokenUrl", g.TokenURL)
	if err != nil {
		return noToken(ctx, err)
	}
	token, err := e.config.Token(context.WithValue(ctx, oauth2.HTTPClient, &http.Client{
		Transport:     guarded{c, target},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}))
	if err != nil {
		return noToken(ctx, err)
	}
	if !httpguts.ValidHeaderFieldValue(token.AccessToken) {
		return noToken(ctx, errors.New("the token cannot stand in a header"))
	}
	e.value, e.renewAt = token.AccessToken, token.Expiry
	if !token.Expiry.IsZero() {
		// Renew early, so that a token does not expire on its way.
		e.renewAt = token.Expiry.Add(-min(time.Until(token.Expiry)/10, 30*time.Second))
	}
	return e.value, Reply{}, nil
}

type guarded struct {
	client *Client
	target domain.Target
}

func (g guarded) RoundTrip(req *http.Request) (*http.Response, error) {
	return g.client.roundTrip(req.Clone(req.Context()), g.target)
}

// noToken keeps the token server's reply out of the log, since it may repeat the client's secret.
func noToken(ctx context.Context, cause error) (string, Reply, error) {
	reply := Reply{Kind: domain.KindStatus, Problem: "Its reply held no usable token"}
	if refused, ok := errors.AsType[*oauth2.RetrieveError](cause); ok {
		reply.Problem = fmt.Sprintf("It answered %d %.40s", refused.Response.StatusCode, refused.ErrorCode)
	} else if failed, ok := errors.AsType[*url.Error](cause); ok || ctx.Err() != nil {
		if ok {
			cause = failed.Err
		}
		_, badCertificate := errors.AsType[*tls.CertificateVerificationError](cause)
		var err error
		if reply, err = classify(ctx, cause, badCertificate); err != nil {
			return "", Reply{}, err
		}
	}
	reply.Problem = "No OAuth token came from the token URL. " + reply.Problem
	return "", reply, nil
}
