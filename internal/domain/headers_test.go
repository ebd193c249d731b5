package domain

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMergeHeadersRefusesAndDoesNotEcho(t *testing.T) {
	tooMany := map[string]string{}
	for i := range MaxHeaders + 1 {
		tooMany["X-"+strconv.Itoa(i)] = "hunter2"
	}
	for _, given := range []map[string]string{
		{"wEbhook-Signature": "hunter2"},
		{"Content-Length": "hunter2"},
		{"HOST": "hunter2"},
		{"X-Key": "hunter2\r\nX-Other: 1"},
		{"X-Key": "hunter2\x00"},
		{"X-Key": strings.Repeat("hunter2", 2000)},
		{"X-Key: hunter2": ""},
		{"": "hunter2"},
		{"X-Key": "hunter2", "x-key": "hunter2"},
		{"X-New": Mask},
		tooMany,
	} {
		_, err := MergeHeaders(given, nil, []string{"webhook-signature"})
		require.True(t, Is(err, BadRequest), "%.60v", given)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestAMaskKeepsTheStoredHeader(t *testing.T) {
	merged, err := MergeHeaders(map[string]string{"x-kept": Mask, "X-New": " new\t"}, map[string]string{"X-Kept": "old", "X-Dropped": "old"}, nil)
	require.NoError(t, err)
	require.Equal(t, map[string]string{"x-kept": "old", "X-New": "new"}, merged)
}
