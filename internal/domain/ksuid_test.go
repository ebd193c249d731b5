package domain

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAKSUIDReadsBackAndSortsAsItsID(t *testing.T) {
	var last string
	for n := range 1000 {
		id, _ := NewID()
		spelt := KSUID(id)
		require.Regexp(t, `^[0-9A-Za-z]{27}$`, spelt)
		require.Greater(t, spelt, last)
		read, ours := ParseKSUID(spelt)
		require.True(t, ours)
		require.Equal(t, id, read)
		ref, ok := ParseAttemptKSUID(AttemptRef{id, n * n}.KSUID())
		require.True(t, ok)
		require.Equal(t, AttemptRef{id, n * n}, ref)
		last = spelt
	}
}

func TestWhatIsNoKSUIDOfOursIsRefused(t *testing.T) {
	require.Equal(t, "38Hvglu2sDGSiGCOyGqNlX8rYdd", KSUID("019bc0fd-e9c0-7a31-b6de-73c2f08e5a19"), "receivers store these, so the spelling is fixed")
	for _, text := range []string{"", "1srOrx2ZWZBpBUvZwXKQmoEYga2", strings.Repeat("z", 27), strings.Repeat("-", 27), strings.Repeat("\xff", 27), strings.Repeat("1", 28)} {
		_, ours := ParseKSUID(text)
		require.False(t, ours, text)
	}
}
