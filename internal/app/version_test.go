package app

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheVersionComesFromTheModule(t *testing.T) {
	for module, want := range map[string]string{
		"v0.2.0": "0.2.0", "v0.2.1-0.20260102030405-abcdef123456+dirty": "0.2.1-0.20260102030405-abcdef123456+dirty", "(devel)": "0.0.0-dev", "": "0.0.0-dev",
	} {
		require.Equal(t, want, versionOf(module))
	}
}
