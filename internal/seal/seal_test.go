package seal

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyTheSameKeyAndOwnerOpenASeal(t *testing.T) {
	box, err := ParseKey(NewKey() + "\n")
	require.NoError(t, err)
	other, err := ParseKey(NewKey())
	require.NoError(t, err)
	sealed := box.Seal("a", []byte("hunter2"))
	require.NotContains(t, string(sealed), "hunter2")
	require.NotEqual(t, sealed, box.Seal("a", []byte("hunter2")))

	plain, err := box.Open("a", sealed)
	require.NoError(t, err)
	require.Equal(t, "hunter2", string(plain))
	_, err = box.Open("b", sealed)
	require.Error(t, err)
	_, err = other.Open("a", sealed)
	require.Error(t, err)
	for n := range sealed {
		_, err = box.Open("a", sealed[:n])
		require.Error(t, err)
	}
}

func TestABadKeyIsRefusedAndNotRepeated(t *testing.T) {
	for _, key := range []string{"hunter2", "aHVudGVyMmh1bnRlcjIxNg==", NewKey() + "AAAA"} {
		_, err := ParseKey(key)
		require.ErrorContains(t, err, "openssl rand -base64 32")
		require.NotContains(t, err.Error(), key)
	}
}
