package delivery

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// Hanging endpoints take slots in turn until none gets another. What is left is a healthy endpoint's.
func TestHangingEndpointsLeaveRoom(t *testing.T) {
	for _, row := range []struct{ hanging, concurrency, left int }{{10, 16, 16}, {2, 256, 16}, {100, 16, 12}, {100, 256, 12}, {1000, 16, 1}} {
		var f inFlight
		for held := 0; held < f.limit(row.concurrency); held++ {
			for i := 0; i < row.hanging && held < f.limit(row.concurrency); i++ {
				f.add([]*Request{{Delivery: domain.Delivery{ID: fmt.Sprint(i, "/", held)}}})
			}
		}
		require.Equal(t, row.left, f.limit(domain.DefaultConcurrency), "%+v", row)
	}
}
