package rest

import (
	"sync"

	"golang.org/x/time/rate"

	"github.com/hookline/hookline/internal/service"
)

// limiters holds a token bucket for each key that has authenticated, so strangers cannot grow it.
type limiters struct {
	byKey sync.Map
}

func (l *limiters) allow(c service.Caller, perSecond int) bool {
	if perSecond <= 0 {
		return true
	}
	id := "admin"
	if c.Key != nil {
		id = c.Key.ID
	}
	limiter, ok := l.byKey.Load(id)
	if !ok {
		limiter, _ = l.byKey.LoadOrStore(id, rate.NewLimiter(rate.Limit(perSecond), perSecond))
	}
	return limiter.(*rate.Limiter).Allow()
}
