package fair_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/testkit"
)

// serve pops n items, charges each its cost, and spells the tenants in the order served.
func serve(l *fair.Line[int64], n int) string {
	var order strings.Builder
	for range n {
		tenant, cost, _ := l.Pop()
		l.Charge(tenant, cost)
		order.WriteString(tenant)
	}
	return order.String()
}

func fill(l *fair.Line[int64], tenant string, n int, cost int64) {
	for range n {
		l.Push(tenant, cost)
	}
}

func TestTenantsGetEqualCostWhateverTheyHaveWaiting(t *testing.T) {
	var l fair.Line[int64]
	fill(&l, "a", 2000, 10)
	fill(&l, "b", 100, 1)
	order := serve(&l, 55)
	require.Equal(t, 5, strings.Count(order, "a"))
	require.Equal(t, 50, strings.Count(order, "b"))
}

func TestATenantEarnsNothingWhileIdleAndOwesNothingForBeingAlone(t *testing.T) {
	var l fair.Line[int64]
	fill(&l, "b", 1, 1)
	fill(&l, "a", 200, 1)
	serve(&l, 101)
	fill(&l, "b", 100, 1)
	require.Equal(t, "bababa", serve(&l, 6))
}

func TestATenantThatIsPassedOverSavesNoTurns(t *testing.T) {
	var l fair.Line[int64]
	fill(&l, "a", 100, 1)
	fill(&l, "b", 100, 1)
	for range 50 {
		tenant, _, _ := l.PopReady(func(tenant string, _ int64) bool { return tenant != "a" })
		require.Equal(t, "b", tenant)
		l.Charge(tenant, 1)
	}
	require.Equal(t, 3, strings.Count(serve(&l, 6), "a"))
}

// takeAll takes units for as long as the room allows, and returns how many.
func takeAll(r *fair.Room, tenant string) (n int) {
	for ; r.Allows(tenant, 1); n++ {
		r.Take(tenant, 1)
	}
	return n
}

func TestRoomIsLeftForTenantsThatHaveNone(t *testing.T) {
	r := fair.Room{Limits: fair.Limits{Size: 2048, Reserve: 256}}
	require.Greater(t, takeAll(&r, "first"), 1750, "a tenant that is alone gets nearly all but the reserve")
	for i := range 100 {
		require.Positive(t, takeAll(&r, fmt.Sprint(i)), "tenant %d", i)
	}
	require.LessOrEqual(t, r.Used(), r.Size)
}

func TestRoomThatComesFreeGoesToTheSmallerHolder(t *testing.T) {
	r := fair.Room{Limits: fair.Limits{Size: 2048, Reserve: 256}}
	takeAll(&r, "large")
	for range 2000 {
		takeAll(&r, "small")
		r.Give("large", 1)
		takeAll(&r, "large")
		r.Give("small", 1)
	}
	require.Greater(t, r.Held("small"), 2048*4/10)
}

func TestAPoolAdmitsANewcomerAheadOfATenantThatHasManyWaiting(t *testing.T) {
	pool := fair.NewPool(fair.Limits{Size: 1})
	admitted := make(chan string)
	use := func(tenant string) {
		if release, err := pool.Acquire(fair.For(t.Context(), tenant), 1); err == nil {
			admitted <- tenant
			release()
		}
	}
	release, ok := pool.TryAcquire("noisy", 1)
	require.True(t, ok)
	for range 20 {
		go use("noisy")
	}
	testkit.Eventually(t, "they wait", func() bool { return pool.Waiting() == 20 })
	go use("quiet")
	testkit.Eventually(t, "it waits", func() bool { return pool.Waiting() == 21 })
	release()
	require.Equal(t, "quiet", <-admitted)
	for range 20 {
		require.Equal(t, "noisy", <-admitted)
	}
}

func TestAWaiterThatGivesUpTakesNothing(t *testing.T) {
	pool := fair.NewPool(fair.Limits{Size: 4})
	release, err := pool.Acquire(t.Context(), 100)
	require.NoError(t, err, "more than there is means all")
	gone, hangUp := context.WithCancel(t.Context())
	hangUp()
	_, err = pool.Acquire(gone, 1)
	require.ErrorIs(t, err, context.Canceled)
	release()
	_, ok := pool.TryAcquire("", 4)
	require.True(t, ok)
}

func TestAQueueServesTenantsFirstAndThenTheirEndpoints(t *testing.T) {
	q := fair.NewQueue(1, nil)
	for i := range 2000 {
		q.Add(fair.Item{Tenant: "noisy", ID: fmt.Sprint(i)})
	}
	quiet := fair.Item{Tenant: "quiet", ID: "q"}
	q.Add(quiet)
	var order []string
	for range 6 {
		item, _ := q.Poll()
		order = append(order, item.ID)
		q.Add(item)
		q.Done(item)
	}
	require.Equal(t, []string{"0", "q", "1", "q", "2", "q"}, order)
}

func TestAnItemIsInLineOnceAndWithOneTaker(t *testing.T) {
	q := fair.NewQueue(9, nil)
	item := fair.Item{Tenant: "a", ID: "1"}
	q.Add(item)
	q.Add(item)
	_, ok := q.Poll()
	require.True(t, ok)
	q.Add(item)
	_, ok = q.Poll()
	require.False(t, ok, "it is with a taker")
	q.Done(item)
	_, ok = q.Poll()
	require.True(t, ok, "the news that came meanwhile is not lost")
	q.Done(item)
	_, ok = q.Poll()
	require.False(t, ok)
}

func TestAQueuePassesOverATenantThatIsNotReadyOrHasItsMost(t *testing.T) {
	ready := map[string]bool{"b": true}
	q := fair.NewQueue(1, func(tenant string) bool { return ready[tenant] })
	for _, item := range []fair.Item{{Tenant: "a", ID: "1"}, {Tenant: "b", ID: "2"}, {Tenant: "b", ID: "3"}} {
		q.Add(item)
	}
	item, _ := q.Poll()
	require.Equal(t, "2", item.ID)
	_, ok := q.Poll()
	require.False(t, ok)
	ready["a"] = true
	item, _ = q.Poll()
	require.Equal(t, "1", item.ID)
}
