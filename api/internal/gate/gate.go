// Package gate shares a process's room for HTTP requests among tenants, for the routes and the dashboard alike: the
// bytes of bodies that come in, the turns to run, and the bytes of answers that go out.
//
// A slow client holds only bytes, and those come in classes by size, so that large transfers never keep small ones out.
package gate

import (
	"math"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/service"
)

const (
	kib = 1 << 10
	mib = 1 << 20

	// turnsPerTenant is how many requests made with one tenant's own credentials run at once.
	turnsPerTenant = 8
)

// Gate is safe for concurrent use.
type Gate struct {
	bodies, answers classes
	turns           *room
	// listings are turns to fill a page with events, whose size is known only once it is in memory.
	listings *room
}

// New returns a gate at which nothing is taken.
func New() *Gate {
	return &Gate{
		bodies: classes{
			{128 * kib, newRoom(fair.Limits{Size: 8 * mib, Reserve: 3 * mib}, tooManyBodies)},
			{domain.MaxEventBytes, newRoom(fair.Limits{Size: 16 * mib, Reserve: 6 * mib}, tooManyLargeBodies)},
			// A tenant's batches are stored one after another, so a second of the largest would only wait in memory.
			{math.MaxInt, newRoom(fair.Limits{Size: 40 * mib, Most: domain.MaxBatchBytes}, tooManyLargeBodies)},
		},
		answers: classes{
			{mib, newRoom(fair.Limits{Size: 16 * mib, Reserve: 8 * mib}, tooManyAnswers)},
			{math.MaxInt, newRoom(fair.Limits{Size: 48 * mib, Most: 20 * mib}, tooManyAnswers)},
		},
		turns:    newRoom(fair.Limits{Size: 256, Reserve: 128, Most: turnsPerTenant}, tooManyRequests),
		listings: newRoom(fair.Limits{Size: 6, Reserve: 4, Most: 2}, tooManyListings),
	}
}

// Share is whose room a request uses.
type Share struct {
	name       string
	takesTurns bool
}

// ShareOf takes the scope that the request is about, or nil. What the operator does for a tenant has a share of its
// own, so that the tenant's slow uploads cannot hold up the operator's publisher.
func ShareOf(caller service.Caller, scope *service.Scope) Share {
	switch {
	case caller.TenantUID != "":
		return Share{name: caller.TenantUID, takesTurns: true}
	case scope != nil:
		return Share{name: "for " + scope.Tenant.UID}
	}
	return Share{}
}

var (
	tooManyBodies = refusal{
		domain.Unavailable, "too many requests are under way: a tenant's small bodies may take %d bytes at once; try again shortly",
	}
	tooManyLargeBodies = refusal{
		domain.Unavailable, "too many large requests are under way: a tenant's may take %d bytes at once; try again shortly",
	}
	tooManyAnswers = refusal{
		domain.Unavailable, "too many large answers are waiting to be read: a tenant's may take %d bytes at once; try again shortly",
	}
	tooManyRequests = refusal{
		domain.RateLimited, "a tenant may have %d requests running at once, and this one got no turn; send fewer at a time",
	}
	tooManyListings = refusal{
		domain.RateLimited, "a tenant may have %d lists of events read at once, and this one got no turn; send fewer at a time",
	}
)
