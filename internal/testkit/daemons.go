package testkit

import (
	"testing"

	"github.com/hookline/hookline/internal/rig"
)

// Pair starts a PostgreSQL primary and its standby.
func Pair(t testing.TB) *rig.Pair {
	t.Helper()
	p, err := rig.StartPair("fsync=off")
	need(t, err)
	t.Cleanup(p.Remove)
	return p
}

// PgBouncer puts a pooler in the mode before a server of the test's own, and returns the URL that goes through it.
func PgBouncer(t testing.TB, server *rig.Postgres, mode string, poolSize int) string {
	t.Helper()
	d, err := rig.StartPgBouncer(t.Context(), server.URL, mode, poolSize)
	return keep(t, "PgBouncer", d, err).URL
}

// Squid starts a proxy with the given rules of access.
func Squid(t testing.TB, rules ...string) *rig.Daemon {
	t.Helper()
	d, err := rig.StartSquid(t.Context(), rules...)
	return keep(t, "Squid", d, err)
}

func keep(t testing.TB, name string, d *rig.Daemon, startErr error) *rig.Daemon {
	t.Helper()
	need(t, startErr)
	t.Cleanup(d.Remove)
	ShowOnFailure(t, name, d.Process)
	return d
}
