package worker

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
)

func openStartQueue(limit int) *startQueue {
	q := newStartQueue(func() {})
	q.open(limit)
	return q
}

func (q *startQueue) fillFor(tenantUID string) {
	q.add(tenantUID, make([]delivery.Grant, q.room(tenantUID)))
}

func TestATenantAloneGetsAllRoomForStarts(t *testing.T) {
	q := openStartQueue(32)
	assert.Equal(t, 32, q.room("alone"))
	q.fillFor("alone")
	assert.Zero(t, q.room("alone"))
	assert.False(t, q.wantsMore("alone"))
}

func TestANewcomerHasRoomBesideAnyNumberOfBacklogs(t *testing.T) {
	q := openStartQueue(32)
	for i := range 500 {
		q.fillFor(fmt.Sprint("busy", i))
	}
	assert.True(t, q.wantsMore("newcomer"))
	assert.Less(t, q.waiting.Len(), 1000, "the backlogs must stay in the store")
}

func TestTenantsWithBacklogsGetEqualStarts(t *testing.T) {
	q := openStartQueue(32)
	q.add("large", make([]delivery.Grant, 2000))
	starts := map[string]int{}
	for range 200 {
		q.fillFor("small")
		s, ok := q.poll()
		require.True(t, ok)
		starts[s.tenantUID]++
	}
	assert.InDelta(t, 100, starts["small"], 1)
}

func TestStartsThatPileUpKeepNoOtherTenantOut(t *testing.T) {
	q := openStartQueue(32)
	q.add("failing", make([]delivery.Grant, 2*maxWaitingStarts))
	q.add("quiet", make([]delivery.Grant, 1))
	assert.Equal(t, maxWaitingStarts, q.waiting.LenOf("failing"))
	assert.Equal(t, 1, q.waiting.LenOf("quiet"))
}
