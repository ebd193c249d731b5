package profile

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func withSchema(t *testing.T, schema string) EventType {
	t.Helper()
	return loadAcme(t, "name: acme\nevents:\n  - type: a\n    schema: "+schema).Events[0]
}

func TestFormatsAreEnforcedOnlyInOldDrafts(t *testing.T) {
	require.NoError(t, withSchema(t, "{format: uuid}").Validate([]byte(`"task-1"`)))
	require.Error(t, withSchema(t, `{$schema: "http://json-schema.org/draft-07/schema#", format: uuid}`).Validate([]byte(`"task-1"`)))
}

func TestANumberWithAVastExponentIsRefused(t *testing.T) {
	for _, rule := range []string{"{minimum: 0}", "{type: integer}", "{multipleOf: 2}", "{enum: [1]}"} {
		entry := withSchema(t, "{properties: {n: {items: "+rule+"}}}")
		for _, number := range []string{"1e9999999", "1E+999999", "-1.5e-9999999"} {
			err := entry.Validate([]byte(`{"n":[` + number + `]}`))
			require.True(t, domain.Is(err, domain.BadRequest), "%s against %s: %v", number, rule, err)
			require.Equal(t, "/n/0", domain.AsError(err).Details.Path)
		}
	}
	require.NoError(t, withSchema(t, "{items: {minimum: 0}}").Validate([]byte(`[1.7e308,5e-324,1e0000000001,"1e9999999"]`)))
}

func TestTheCatalogPages(t *testing.T) {
	p := loadAcme(t, "{name: acme, extends: opentrain}")
	var seen []string
	for list := (domain.List[EventType]{HasMore: true}); list.HasMore; {
		var err error
		list, err = p.Catalog(domain.Page{Limit: 3, Cursor: list.NextCursor})
		require.NoError(t, err)
		for _, entry := range list.Items {
			seen = append(seen, entry.Type)
		}
	}
	require.Equal(t, p.Types(), seen)
	_, err := p.Catalog(domain.Page{Limit: 3, Cursor: "unknown"})
	require.True(t, domain.Is(err, domain.BadRequest))
}
