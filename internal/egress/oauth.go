package egress

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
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
	key   string
	turn  chan struct{}
	login login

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
	defer c.tokens.keep(e)
	switch {
	case err != nil:
		return err
	case got.token == "":
		e.failure, e.gap = failure, min(max(2*e.gap, firstFetchGap), longestFetchGap)
		e.retryAt = now.Add(e.gap)
		return nil
	}
	// The token may be a small part of a long reply.
	e.value = strings.Clone(got.token)
	e.login, e.gap, e.renewAt, e.expiresAt = way, 0, time.Time{}, time.Time{}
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
