package delivery

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

const megabyte = 1 << 20

// hang lets a tenant's endpoints take seats in turn until none gets another.
func hang(f *inFlight, tenantUID string, endpoints, concurrency int) {
	for held := 0; held < f.limit(tenantUID, concurrency); held++ {
		for i := 0; i < endpoints && held < f.limit(tenantUID, concurrency); i++ {
			f.take(claim{tenantUID: tenantUID})
		}
	}
}

// takeAll takes seats for as long as the tenant gets any, up to n.
func takeAll(f *inFlight, n int, claimOf func(i int) claim) (seats []*seat) {
	for i := range n {
		s := f.take(claimOf(i))
		if s == nil {
			break
		}
		seats = append(seats, s)
	}
	return seats
}

func TestHangingEndpointsLeaveRoomForTheirTenantsOthers(t *testing.T) {
	for _, row := range []struct{ hanging, concurrency, least int }{{10, 16, 16}, {2, 256, 16}, {100, 16, 10}, {100, 256, 10}, {1000, 16, 1}} {
		f := newInFlight(func() {})
		hang(f, "noisy", row.hanging, row.concurrency)
		require.GreaterOrEqual(t, f.limit("noisy", domain.DefaultConcurrency), row.least, "%+v", row)
		require.True(t, f.allows(claim{tenantUID: "noisy"}), "%+v", row)
	}
}

func TestHangingTenantsLeaveRoomForAnother(t *testing.T) {
	for _, row := range []struct{ tenants, endpoints, left int }{{1, 5000, 8}, {4, 100, 8}, {4, 2000, 4}, {20, 100, 4}} {
		f := newInFlight(func() {})
		for i := range row.tenants {
			hang(f, fmt.Sprint("noisy", i), row.endpoints, 256)
		}
		require.Equal(t, domain.DefaultConcurrency, f.limit("quiet", domain.DefaultConcurrency), "%+v", row)
		seats := takeAll(f, row.left, func(int) claim { return claim{tenantUID: "quiet"} })
		require.Len(t, seats, row.left, "%+v", row)
	}
}

func TestLargeBodiesAreBoundedInBytes(t *testing.T) {
	freed := 0
	f := newInFlight(func() { freed++ })
	distinct := func(tenantUID string) func(int) claim {
		return func(i int) claim {
			return claim{tenantUID: tenantUID, bytes: megabyte, body: bodyKey{eventID: fmt.Sprint(tenantUID, i)}}
		}
	}
	noisy := takeAll(f, MaxInFlight, distinct("noisy"))
	require.InDelta(t, 60, len(noisy), 4, "a tenant that is alone gets all but the reserve")
	require.NotNil(t, f.take(claim{tenantUID: "noisy"}), "its small requests need no bytes")
	require.NotEmpty(t, takeAll(f, 1, distinct("quiet")))

	f.release(noisy[0])
	f.release(noisy[0])
	require.Equal(t, 1, freed, "who found no room is told once")
	require.Equal(t, len(noisy)*megabyte, f.bytes.Used())
}

func TestRequestsForOneEventShareItsBytes(t *testing.T) {
	f := newInFlight(func() {})
	seats := takeAll(f, 1600, func(i int) claim {
		return claim{tenantUID: "noisy", bytes: megabyte, body: bodyKey{eventID: fmt.Sprint(i % 16)}}
	})
	require.Len(t, seats, 1600)
	require.Equal(t, 16*megabyte, f.bytes.Used())
	require.Same(t, seats[0].shared, seats[16].shared)
	for _, s := range seats {
		f.release(s)
	}
	require.Equal(t, []int{0, 0, 0}, []int{f.seats.Used(), f.bytes.Used(), len(f.bodies)})
}

func TestABodyGrowsOnlyIntoItsTenantsRoom(t *testing.T) {
	f := newInFlight(func() {})
	grown := 0
	for _, s := range takeAll(f, 1000, func(int) claim { return claim{tenantUID: "noisy"} }) {
		require.True(t, f.grow(s, smallBody))
		if f.grow(s, 2*megabyte) {
			grown++
		}
	}
	require.InDelta(t, 30, grown, 2)
	require.Equal(t, grown*2*megabyte, f.bytes.Used())
}
