package service

import (
	"context"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/throttle"
)

// What one process takes a second, where the request rate is not lower still.
const (
	pagesPerTenant       = 100
	signInsPerCredential = 10
	wrongKeys            = 20
	wrongKeyBurst        = 100
)

const (
	// wrongKeyDelay slows a caller who guesses, once the limit is reached.
	wrongKeyDelay = 200 * time.Millisecond
	// strangerLanes is how many of the store's connections unknown tokens may take then.
	strangerLanes = 2
	// These hold about 60,000 tokens and 30,000 keys.
	familiarBytes = 16 << 20
	notedBytes    = 8 << 20
)

// limits are one process's request rates.
type limits struct {
	requests, pages, signIns throttle.Limiter
	// wrong is shared by all callers, since behind a reverse proxy they have one address. It is nil for no limit.
	wrong *rate.Limiter
	lanes chan struct{}

	// familiar holds the hashes of the tokens that were right when last shown.
	familiar *cache.Cache[string, struct{}]
	// noted holds when this process last stored the use of each key. noting makes one step of its Get and Put.
	noted  *cache.Cache[string, time.Time]
	noting sync.Mutex
}

func newLimits(requestRate int) *limits {
	l := &limits{
		lanes:    make(chan struct{}, strangerLanes),
		familiar: cache.New[string, struct{}](familiarBytes),
		noted:    cache.New[string, time.Time](notedBytes),
	}
	l.requests.PerSecond, l.pages.PerSecond, l.signIns.PerSecond = requestRate, min(requestRate, pagesPerTenant), min(requestRate, signInsPerCredential)
	if requestRate > 0 {
		l.wrong = rate.NewLimiter(wrongKeys, wrongKeyBurst)
	}
	return l
}

// Admit counts a request of the API against its key's rate.
func (s *Service) Admit(c Caller) error {
	return admit(&s.limits.requests, keyID(c), "this key is over %d requests a second; slow down, or publish in batches")
}

func (l *limits) admitSignIn(credential string) error {
	return admit(&l.signIns, credential, "this key or link signs in over %d times a second; wait a moment and try again")
}

func keyID(c Caller) string {
	if c.Key == nil {
		return "admin"
	}
	return c.Key.ID
}

func admit(limiter *throttle.Limiter, caller, message string) error {
	if limiter.Allow(caller) {
		return nil
	}
	err := domain.Errorf(domain.RateLimited, message, limiter.PerSecond)
	err.Details.Limit = limiter.PerSecond
	return err
}

// lookUp runs find, which gives Unauthorized for a wrong token. Every token is looked up, so no flood of wrong
// ones locks out a right one. Past the limit, those not seen before take turns, and a wrong one gets a late RateLimited.
func (l *limits) lookUp(ctx context.Context, hash string, find func() error) error {
	if l.wrong == nil {
		return find()
	}
	_, familiar := l.familiar.Get(hash)
	var err error
	if familiar || l.wrong.Tokens() >= 1 {
		err = find()
	} else {
		err = l.inLane(ctx, find)
	}
	wrong := domain.Is(err, domain.Unauthorized)
	if familiar && wrong {
		l.familiar.Remove(hash)
	} else if !familiar && err == nil {
		l.familiar.Put(hash, struct{}{}, len(hash))
	}
	if !wrong || familiar || l.wrong.Allow() {
		return err
	}
	select {
	case <-ctx.Done():
	case <-time.After(wrongKeyDelay):
	}
	return domain.Errorf(domain.RateLimited, "too many wrong keys and links are being tried, and %s", domain.AsError(err).Message)
}

func (l *limits) inLane(ctx context.Context, find func() error) error {
	select {
	case l.lanes <- struct{}{}:
		defer func() { <-l.lanes }()
		return find()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// firstUseInStep is true for one request of a key in each lastUseStep.
func (l *limits) firstUseInStep(keyID string, now time.Time) bool {
	l.noting.Lock()
	defer l.noting.Unlock()
	if last, _ := l.noted.Get(keyID); now.Sub(last) < lastUseStep {
		return false
	}
	l.noted.Put(keyID, now, len(keyID))
	return true
}
