package formats

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestABadProfileFileStopsTheStart(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, testkit.Profiles(t, "name: acme\nretry:\n  dealys: [1s]\n"))
	require.NoError(t, server.Launch())
	require.Equal(t, 1, server.Wait(testkit.Patience))
	require.Contains(t, server.Output(), `a.yaml: line 3: unknown key "dealys"`)
}

func TestATenantWhoseProfileIsGoneStopsTheStart(t *testing.T) {
	t.Parallel()
	profiles := testkit.Profiles(t, "\uFEFFname: acme\r\nextends: h\r\n")
	server := testkit.Serve(t, profiles)
	tenant := testkit.NewTenant(t, server.Client, "acme")
	server.Kill()

	server.Args = nil
	require.NoError(t, server.Launch())
	require.Equal(t, 1, server.Wait(testkit.Patience))
	require.Contains(t, server.Output(), "tenant "+tenant.ID+` uses the profile "acme"`)
	require.Contains(t, server.Output(), "--profiles")

	server.Args = []string{profiles}
	require.NoError(t, server.Start(t.Context()))
	require.Equal(t, hStatus, catalog(tenant)[0].Type)
}
