package egress

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// Providers meter their tokens and lock out a client that keeps failing.
const (
	// forcedGap is the least time between two refreshes that a receiver's 401 brings about.
	forcedGap = time.Minute
	// After a failed fetch the next waits, twice as long each time.
	firstFetchGap, longestFetchGap = time.Second, time.Minute
)

// Grant is an OAuth 2 client that gets tokens for one endpoint.
type Grant struct {
	domain.OAuth
	EndpointID   string
	ClientSecret string
	TLS          TLS
	// OneAttempt says that there are no retries. A delivery then waits for a fetch of its own, and does not share the failure of an earlier one.
	OneAttempt bool
}

// cachedToken belongs to one grant. Holding turn makes concurrent attempts share one fetch.
type cachedToken struct {
	turn   chan struct{}
	usedAt time.Time
	login  login

	value string
	// The times are zero for a token that lasts until it is refused.
	renewAt, expiresAt time.Time
	forcedAt           time.Time

	// failure is why the latest fetch failed. It is the answer until retryAt, which is gap after it.
	failure Reply
	gap     time.Duration
	retryAt time.Time
}

func (e *cachedToken) lasts(until, now time.Time) bool {
	return e.value != "" && (until.IsZero() || now.Before(until))
}

type tokenCache struct {
	mu      sync.Mutex
	entries map[string]*cachedToken
	sweptAt time.Time
	now     func() time.Time
}

// entry is keyed by all of the grant, so an edited grant never gets the old one's token.
func (c *tokenCache) entry(g Grant) *cachedToken {
	key, now := seal.Hash(fmt.Sprintf("%#v", g)), c.now()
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
		e = &cachedToken{turn: make(chan struct{}, 1)}
		c.entries[key] = e
	}
	e.usedAt = now
	return e
}

// Token returns a bearer token, from the cache if it can. It tries to replace one that the receiver
// has rejected, and returns it again where it cannot. When the token is empty, the reply or ErrOurs says why.
func (c *Client) Token(ctx context.Context, g Grant, rejected string) (string, Reply, error) {
	e := c.tokens.entry(g)
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		reply, err := classify(ctx, ctx.Err())
		return "", withoutToken(reply), err
	}
	now := c.tokens.now()
	forced := rejected != "" && rejected == e.value && !now.Before(e.forcedAt.Add(forcedGap))
	fetches := (forced || !e.lasts(e.renewAt, now)) && !now.Before(e.retryAt)
	if fetches {
		if err := c.renew(ctx, g, e); err != nil && !e.lasts(e.expiresAt, now) {
			return "", Reply{}, err
		} else if err == nil && forced && e.gap == 0 {
			e.forcedAt = now
		}
	}
	if e.lasts(e.expiresAt, now) {
		return e.value, Reply{}, nil
	} else if !fetches && g.OneAttempt {
		return "", Reply{}, fmt.Errorf("%w: the token URL has failed, and is asked again in %s", ErrOurs, e.retryAt.Sub(now).Round(time.Second))
	}
	return "", withoutToken(e.failure), nil
}

func (c *Client) renew(ctx context.Context, g Grant, e *cachedToken) error {
	got, way, failure, err := c.fetch(ctx, g, e.login)
	now := c.tokens.now()
	switch {
	case err != nil:
		return err
	case got.token == "":
		e.failure, e.gap = failure, min(max(2*e.gap, firstFetchGap), longestFetchGap)
		e.retryAt = now.Add(e.gap)
		return nil
	}
	e.value, e.login, e.gap, e.renewAt, e.expiresAt = got.token, way, 0, time.Time{}, time.Time{}
	if got.life > 0 {
		// It is renewed early, so that it does not expire on its way.
		e.expiresAt = now.Add(got.life)
		e.renewAt = e.expiresAt.Add(-min(got.life/10, 30*time.Second))
	}
	return nil
}

func withoutToken(reply Reply) Reply {
	reply.Problem = "No OAuth token came from the token URL. " + reply.Problem
	return reply
}
