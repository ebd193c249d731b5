// Package tenants checks that no tenant can hurt another, and that no bad item stops a loop.
package tenants

import (
	"testing"

	"github.com/hookline/hookline/internal/testkit"
)

func TestMain(m *testing.M) { testkit.MainInBothModes(m) }

// Starting a deployment takes longer than most of these, so they share one for each database.
var cases = map[string]func(*testing.T, testkit.Deployment){
	"a large notice meets the operator's filter": largeNoticeMeetsFilter,
	"dear expressions are refused":               dearExpressionsAreRefused,
}

var profiles = []string{
	"{name: twice, retry: {delays: [20ms], jitter: 0s}, health: {disableAfter: 0}}",
}

func TestTenants(t *testing.T) {
	testkit.OnBothDatabases(t, []string{testkit.Profiles(t, profiles...)}, func(t *testing.T, d testkit.Deployment) {
		for name, test := range cases {
			t.Run(name, func(t *testing.T) { test(t, d.For(t)) })
		}
	})
}
