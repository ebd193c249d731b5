package egress

import (
	"fmt"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/seal"
)

const (
	// usualTokenBytes holds about 10,000 of the usual size.
	usualTokenBytes = 24 << 20
	// Entries over hugeToken are kept apart, or a few of one tenant's would make all others fetch theirs again.
	hugeToken      = 8 << 10
	hugeTokenBytes = 8 << 20
	// entryBytes is about what an entry takes beside its texts.
	entryBytes = 512
)

// tokenCache holds the tokens that were used most recently. Its lock is never held during a fetch.
type tokenCache struct {
	mu          sync.Mutex
	usual, huge *cache.Cache[string, *cachedToken]
	now         func() time.Time
}

func newTokenCache() *tokenCache {
	return &tokenCache{
		usual: cache.New[string, *cachedToken](usualTokenBytes),
		huge:  cache.New[string, *cachedToken](hugeTokenBytes),
		now:   time.Now,
	}
}

// entry is keyed by all of the grant, so an edited grant never gets the old one's token.
func (c *tokenCache) entry(g Grant) *cachedToken {
	key := seal.Hash(fmt.Sprintf("%#v", g))
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.usual.Get(key); ok {
		return e
	}
	if e, ok := c.huge.Get(key); ok {
		return e
	}
	e := &cachedToken{key: key, turn: make(chan struct{}, 1)}
	c.usual.Put(key, e, entryBytes)
	return e
}

// keep counts an entry at the size that a fetch has left it with. The caller holds its turn.
func (c *tokenCache) keep(e *cachedToken) {
	size := entryBytes + len(e.value) + len(e.failure.Problem)
	to, from := c.usual, c.huge
	if size > hugeToken {
		to, from = from, to
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	from.Remove(e.key)
	to.Put(e.key, e, size)
}
