package egress

import (
	"slices"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
)

const (
	maxIdle = 1024
	// idleReserve is kept for tenants that have few connections waiting.
	idleReserve = 128
	// reuseFor is below the 5 seconds of common servers, so that none closes a connection just as we reuse it.
	reuseFor = 4 * time.Second
	// closeAfter is later, so that it cannot strike a connection that has just been taken.
	closeAfter = reuseFor + time.Second
)

// route is all that two requests must have in common to share a connection.
type route struct {
	scheme, host, port string
	legacyTLS          bool
	identity           *identity
}

// pool holds the connections that are between requests.
type pool struct {
	mu    sync.Mutex
	conns map[route][]*conn
	room  fair.Room
}

func newPool() *pool {
	return &pool{conns: map[route][]*conn{}, room: fair.Room{Limits: fair.Limits{Size: maxIdle, Reserve: idleReserve}}}
}

// take returns the connection that was last used, or nil.
func (p *pool) take(way route) *conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	conns := p.conns[way]
	if len(conns) == 0 || time.Since(conns[len(conns)-1].idleSince) > reuseFor {
		return nil
	}
	c := conns[len(conns)-1]
	p.remove(way, c)
	_ = c.SetReadDeadline(time.Time{})
	return c
}

// put keeps a connection until it is taken, grows old, or the receiver closes it or speaks unasked.
func (p *pool) put(tenant string, way route, c *conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.room.Allows(tenant, 1) || len(p.conns[way]) >= domain.MaxConcurrency {
		c.discard()
		return
	}
	p.conns[way] = append(p.conns[way], c)
	p.room.Take(tenant, 1)
	c.idleFor, c.idleSince, c.spoke = tenant, time.Now(), make(chan error, 1)
	c.expectReply()
	_ = c.SetReadDeadline(c.idleSince.Add(closeAfter))
	go func() {
		_, err := c.reader.Peek(1)
		p.mu.Lock()
		defer p.mu.Unlock()
		if c.spoke <- err; p.remove(way, c) {
			c.discard()
		}
	}()
}

func (p *pool) remove(way route, c *conn) (found bool) {
	i := slices.Index(p.conns[way], c)
	if i < 0 {
		return false
	}
	p.room.Give(c.idleFor, 1)
	p.conns[way] = slices.Delete(p.conns[way], i, i+1)
	if len(p.conns[way]) == 0 {
		delete(p.conns, way)
	}
	return true
}
