package postgres

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestABadSettingIsNamedAndThePasswordIsNot(t *testing.T) {
	const base = "postgres://user:hunter2@db.test/hookline?"
	for settings, cause := range map[string]string{
		base + "sslmode=perhaps":                              "sslmode is invalid",
		base + "sslmode=verify-full&sslrootcert=/nowhere.pem": "/nowhere.pem",
		base + "connect_timeout=soon":                         "connect_timeout",
		base + "sslcrl=revoked.pem":                           "sslcrl",
		base + "gssencmode=require":                           "gssencmode",
		base + "ssl_min_protocol_version=TLSv1.3":             "ssl_min_protocol_version",
		"postgres://user:hunter2/x@db.test/hookline":          "percent-encoded",
		"postgres://user:hunter2%@db.test/hookline":           "percent-encoded",
		"host=db.test password='hunter2":                      "write it like",
		"jdbc:postgresql://db.test/a?password=hunter2":        "write it like",
		"postgresql+psycopg://u:hunter2@db.test/a?x=1":        "write it like",
	} {
		_, err := New(settings, "test")
		require.ErrorContains(t, err, cause, settings)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestHintsForOtherDriversAreNotSentToTheServer(t *testing.T) {
	d, err := New("postgresql://db.test/a?pgbouncer=true&keepalives_idle=30&gssencmode=disable&search_path=mine", "test")
	require.NoError(t, err)
	require.Equal(t, map[string]string{"application_name": "test", "search_path": "mine"}, d.config.RuntimeParams)
}

func TestADatabaseBesideKeepsEverySetting(t *testing.T) {
	t.Setenv("PGSSLMODE", "verify-full")
	t.Setenv("PGPASSWORD", "a b+c")
	d, err := New("host=one.test,two.test user=me", "test")
	require.NoError(t, err)
	other := d.Beside(d.Name() + "_temporal")
	require.Equal(t, []string{"me", "me_temporal", "a b+c"}, []string{d.Name(), other.Name(), other.config.Password})
	require.Equal(t, "one.test", other.config.TLSConfig.ServerName)
	require.Len(t, other.config.Fallbacks, 1, "there is no way without TLS")
	require.Equal(t, "two.test", other.config.Fallbacks[0].TLSConfig.ServerName)
}
