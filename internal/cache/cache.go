// Package cache keeps what was used most recently, up to a number of bytes.
package cache

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// overhead is about what an entry takes beside its key and value, so that many small ones are bounded too.
const overhead = 200

// Cache is safe for concurrent use.
type Cache[K comparable, V any] struct {
	mu          sync.Mutex
	entries     *simplelru.LRU[K, entry[V]]
	limit, used int
}

type entry[V any] struct {
	value V
	size  int
}

// New returns a cache that holds up to limit bytes.
func New[K comparable, V any](limit int) *Cache[K, V] {
	c := &Cache[K, V]{limit: limit}
	// It fails only for a count that is not positive.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, gone entry[V]) { c.used -= gone.size })
	return c
}

// Get returns a key's value, which then counts as just used.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	found, ok := c.entries.Get(key)
	return found.value, ok
}

// Put keeps a value that holds on to size bytes, its key's included. One that is larger than the cache is not kept.
func (c *Cache[K, V]) Put(key K, value V, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	size += overhead
	if size > c.limit {
		return
	}
	for c.used+size > c.limit {
		c.entries.RemoveOldest()
	}
	c.entries.Add(key, entry[V]{value, size})
	c.used += size
}

// Remove forgets a key.
func (c *Cache[K, V]) Remove(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}

// Len counts the entries.
func (c *Cache[K, V]) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Len()
}
