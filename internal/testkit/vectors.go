package testkit

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

// VectorsFile holds the signed requests that the verifiers of every language must accept.
const VectorsFile = "verify/testdata/vectors.json"

// Vector is one of those requests.
type Vector struct {
	Profile      verify.Profile
	Secret, Body string
	// SentAt is in Unix seconds.
	SentAt  int64
	Headers map[string]string
}

// Vectors reads VectorsFile.
func Vectors(t testing.TB) (vectors []Vector) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(ReadRepoFile(t, VectorsFile)), &vectors))
	return vectors
}
