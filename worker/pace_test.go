package worker

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// stillPace has a clock and a load that only the test changes.
type stillPace struct {
	*pace
	at     time.Time
	short  bool
	easing int
}

func newStillPace() *stillPace {
	s := &stillPace{at: time.Now(), short: true}
	s.pace = newPace(func() bool { return s.short }, func() { s.easing++ })
	s.now = func() time.Time { return s.at }
	return s
}

func (s *stillPace) beginMany(tenantUID string, n int) (ends []func()) {
	for range n {
		ends = append(ends, s.begin(tenantUID))
	}
	return ends
}

func TestOnlyARivalOnAShortProcessorLimitsATenant(t *testing.T) {
	p := newStillPace()
	p.beginMany("crowd", 500)
	assert.True(t, p.wantsMore("crowd"), "alone")

	p.beginMany("quiet", evenPace-1)
	assert.True(t, p.wantsMore("crowd"), "beside a trickle")

	p.begin("quiet")
	p.beginMany("crowd", 500)
	assert.False(t, p.wantsMore("crowd"), "beside a backlog")
	assert.True(t, p.wantsMore("newcomer"))

	p.short = false
	assert.True(t, p.wantsMore("crowd"), "with time to spare")

	p.short, p.at = true, p.at.Add(rivalFor+time.Millisecond)
	assert.True(t, p.wantsMore("crowd"), "once the rival has gone")
}

func TestALimitedTenantIsToldWhenItMayGoOn(t *testing.T) {
	p := newStillPace()
	p.beginMany("quiet", evenPace)
	ends := p.beginMany("crowd", evenPace)
	for _, end := range ends[:grantsPerTurn] {
		assert.False(t, p.wantsMore("crowd"))
		// An attempt ends when it grows stale, and again when it is recorded.
		end()
		end()
	}
	assert.True(t, p.wantsMore("crowd"))
	assert.Equal(t, 1, p.easing)
}
