package operation

import (
	"database/sql"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/sqlite"
	"github.com/hookline/hookline/internal/testkit"
)

type object = testkit.JSON

const (
	quickProfile = "{name: quick, retry: {delays: [100ms, 100ms]}}"
	// A delivery under this profile stays pending for as long as its receiver fails.
	patientProfile = "{name: patient, timeout: 60s, bounds: {maxTimeout: 60s}, retry: {delays: [1s, 1s, 2s, 2s, 4s, 4s, 8s, 8s, 15s, 15s, 30s, 30s, 1m, 1h]}}"
)

// sharedServer serves every test that needs no flags, restart or log of its own.
var sharedServer = testkit.SharedServer(quickProfile, patientProfile)

func TestMain(m *testing.M) { testkit.Main(m) }

func newTenant(t *testing.T, profile string) testkit.Tenant {
	t.Helper()
	return testkit.NewTenant(t, sharedServer(t).Client, profile)
}

func events(tenant testkit.Tenant) []rig.Event {
	tenant.T.Helper()
	return testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusOK, "GET /events?limit=250", nil).Items
}

func batchOf(n int, data any) object {
	items := make([]object, n)
	for i := range items {
		items[i] = object{"type": "bulk", "data": data}
	}
	return object{"events": items}
}

func awaitBackoff(tenant testkit.Tenant, event rig.Event) rig.Delivery {
	tenant.T.Helper()
	return tenant.Await(event, "an attempt has failed", func(d rig.Delivery) bool { return len(d.Attempts) > 0 })
}

func openDatabase(t *testing.T, server *rig.Server, name string, pragmas ...string) *sql.DB {
	db := sqlite.Open(filepath.Join(server.DataDir, name), 1, pragmas...)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// readFiles returns the contents of the data folder's files that match a pattern.
func readFiles(t *testing.T, server *rig.Server, pattern string) map[string]string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(server.DataDir, pattern))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	files := map[string]string{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		files[filepath.Base(path)] = string(text)
	}
	return files
}
