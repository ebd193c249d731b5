package worker

import (
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// freshFor is how long a direct attempt is taken to be waiting for this process, and not for its receiver.
	freshFor = 50 * time.Millisecond
	// evenPace lets a tenant with many endpoints go about as fast as one endpoint with a backlog, which by default has
	// as many attempts again waiting for its next turn.
	evenPace = domain.DefaultConcurrency / 2
	// refillPace is for an endpoint that fills the slots it has just freed, whose last attempts still count as fresh.
	refillPace = 2*domain.DefaultConcurrency + grantsPerTurn
	// rivalFor is how long a tenant that has reached evenPace holds the others to it.
	rivalFor = 250 * time.Millisecond
)

// pace shares the processor among tenants' direct attempts. Go runs them all alike, so a tenant with 500 under way
// would get thirty times as much as one with 16, however fairly they were begun.
type pace struct {
	// saturated reports whether the processor has nothing to spare.
	saturated func() bool
	// eased is called when a tenant may have more room. It must not block.
	eased func()
	now   func() time.Time

	mu    sync.Mutex
	fresh map[string]int
	// awaited says that a tenant has been refused a turn, and is to be told by eased.
	awaited bool
	// latest and former are the last two tenants that were rivals, so one of them is not the tenant that asks.
	latest, former rival
}

type rival struct {
	tenantUID string
	at        time.Time
}

func newPace(saturated func() bool, eased func()) *pace {
	return &pace{saturated: saturated, eased: eased, now: time.Now, fresh: map[string]int{}}
}

// begin counts an attempt as fresh until end is called, which may be done more than once.
func (p *pace) begin(tenantUID string) (end func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fresh[tenantUID]++
	if p.fresh[tenantUID] >= evenPace {
		if p.latest.tenantUID != tenantUID {
			p.former = p.latest
		}
		p.latest = rival{tenantUID, p.now()}
	}
	return sync.OnceFunc(func() { p.end(tenantUID) })
}

func (p *pace) end(tenantUID string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fresh[tenantUID]--
	if p.fresh[tenantUID] == 0 {
		delete(p.fresh, tenantUID)
	}
	if p.awaited && p.hasRoomForATurn(tenantUID) {
		p.awaited = false
		p.eased()
	}
}

// rivalled reports whether a tenant must keep to the pace, and how many fresh attempts it has.
func (p *pace) rivalled(tenantUID string) (fresh int, limited bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.fresh[tenantUID], p.hasRival(tenantUID)
}

func (p *pace) hasRival(tenantUID string) bool {
	other := p.latest
	if other.tenantUID == tenantUID {
		other = p.former
	}
	return p.now().Sub(other.at) <= rivalFor && p.saturated()
}

func (p *pace) hasRoomForATurn(tenantUID string) bool {
	return p.fresh[tenantUID] <= evenPace-grantsPerTurn
}

// wantsMore reports whether a tenant has room enough to be worth a turn.
func (p *pace) wantsMore(tenantUID string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	wants := p.hasRoomForATurn(tenantUID) || !p.hasRival(tenantUID)
	p.awaited = p.awaited || !wants
	return wants
}
