package throttle

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestQuietCallersAreForgottenAndEagerOnesAreNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := Limiter{PerSecond: 1}
		for i := range crowded - 1 {
			require.True(t, l.Allow(strconv.Itoa(i)))
		}
		time.Sleep(time.Second) // The clock is the test's own.
		require.True(t, l.Allow("eager"))
		require.True(t, l.Allow("new"))
		require.Len(t, l.buckets, 2)
		require.False(t, l.Allow("eager"))
	})
}
