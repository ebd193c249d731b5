// Package integration tests what a company uses to put Hookline into its product, on both databases.
package integration

import (
	"testing"

	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

func TestMain(m *testing.M) { testkit.Main(m) }

func TestIntegration(t *testing.T) {
	profiles := testkit.Profiles(t, "{name: quick, retry: {delays: [10ms]}, events: [{type: invoice.paid}]}", `{name: bare, body: "{data}"}`, "{name: small, maxEndpoints: 2}")
	testkit.OnBothDatabases(t, []string{profiles}, func(t *testing.T, d testkit.Deployment) {
		// They take turns, since the catalog and an export are of the whole deployment.
		t.Run("import and export", func(t *testing.T) { testMoving(t, d.For(t)) })
		t.Run("a faulty file writes nothing", func(t *testing.T) { testFaultyImport(t, d.For(t)) })
		t.Run("the catalog", func(t *testing.T) { testCatalog(t, d.For(t)) })
		t.Run("a change of profile", func(t *testing.T) { testProfileChange(t, d.For(t)) })
		t.Run("repeated requests", func(t *testing.T) { testRepeats(t, d.For(t)) })
		t.Run("simultaneous repeats", func(t *testing.T) { testSimultaneousRepeats(t, d.For(t)) })
		t.Run("external IDs and metadata", func(t *testing.T) { testOwnNames(t, d.For(t)) })
		t.Run("the brand", func(t *testing.T) { testBrand(t, d.For(t)) })
	})
}
