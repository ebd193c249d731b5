package cache

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheLeastRecentlyUsedMakeRoom(t *testing.T) {
	c := New[string, int](3 * (1000 + overhead))
	has := func(key string) bool {
		_, ok := c.Get(key)
		return ok
	}
	for _, key := range []string{"a", "b", "c", "c"} {
		c.Put(key, 1, 1000)
	}
	require.True(t, has("a"), "a value that replaces another counts once")
	c.Put("d", 1, 2000)
	require.Equal(t, []bool{true, false, false, true}, []bool{has("a"), has("b"), has("c"), has("d")})

	c.Put("a", 2, 9000)
	require.False(t, has("a"), "what is too large is not kept, and nor is the value that it replaces")
	require.True(t, has("d"))
	require.Equal(t, 2000+overhead, c.used)
}
