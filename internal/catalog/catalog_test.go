package catalog

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func validates(schema, data string) error {
	return New("", []domain.EventType{{Type: "a", Schema: []byte(schema), Validate: true}}, false).Validate("a", []byte(data))
}

func TestFormatsAreEnforcedOnlyInOldDrafts(t *testing.T) {
	require.NoError(t, validates(`{"format":"uuid"}`, `"task-1"`))
	require.Error(t, validates(`{"$schema":"http://json-schema.org/draft-07/schema#","format":"uuid"}`, `"task-1"`))
}

func TestANumberWithAVastExponentIsRefused(t *testing.T) {
	for _, rule := range []string{`{"minimum":0}`, `{"type":"integer"}`, `{"multipleOf":2}`, `{"enum":[1]}`} {
		for _, number := range []string{"1e9999999", "1E+999999", "-1.5e-9999999"} {
			err := validates(`{"properties":{"n":{"items":`+rule+`}}}`, `{"n":[`+number+`]}`)
			require.True(t, domain.Is(err, domain.BadRequest), "%s against %s: %v", number, rule, err)
			require.Equal(t, "/n/0", domain.AsError(err).Details.Path)
		}
	}
	require.NoError(t, validates(`{"items":{"minimum":0}}`, `[1.7e308,5e-324,1e0000000001,"1e9999999"]`))
	require.ErrorContains(t, Check(domain.EventType{Type: "a", Schema: []byte(`{"minimum":1e9999999}`)}), "/minimum has too many digits")
}

func listing(closed bool, types ...string) *Catalog {
	var entries []domain.EventType
	for _, name := range types {
		entries = append(entries, domain.EventType{Type: name})
	}
	return New("the catalog", entries, closed)
}

func TestTheCatalogPages(t *testing.T) {
	c := listing(true, "e", "d", "c", "b", "a")
	var seen []string
	for list := (domain.List[domain.EventType]{HasMore: true}); list.HasMore; {
		var err error
		list, err = c.Page(domain.Page{Limit: 2, Cursor: list.NextCursor})
		require.NoError(t, err)
		for _, entry := range list.Items {
			seen = append(seen, entry.Type)
		}
	}
	require.Equal(t, c.Types(), seen)
	_, err := c.Page(domain.Page{Limit: 3, Cursor: "unknown"})
	require.True(t, domain.Is(err, domain.BadRequest))

	afterDeleted, err := listing(false, "a", "c", "d").Page(domain.Page{Limit: 1, Cursor: "b"})
	require.NoError(t, err)
	require.Equal(t, "c", afterDeleted.Items[0].Type)
}

func TestOnlyAClosedCatalogRefusesWhatItDoesNotList(t *testing.T) {
	require.NoError(t, listing(false, "a.b").CheckPatterns([]string{"other", "x.*"}, nil))
	closed := listing(true, "a.b")
	require.NoError(t, closed.CheckPatterns([]string{"a.b", "a.*", "*"}, nil))
	require.ErrorContains(t, closed.CheckPatterns([]string{"x.*"}, nil), "matches no event type")
	require.NoError(t, closed.CheckPatterns([]string{"a.b", "gone"}, []string{"gone"}), "an endpoint keeps a type that has left the catalog")
	require.NoError(t, listing(true).CheckPatterns([]string{"*"}, nil))
	_, err := listing(true).Lookup("type", "a")
	require.ErrorContains(t, err, "not an event type of the catalog")
}

func TestFieldsDescribeASchemaForPeople(t *testing.T) {
	fields, more := Fields([]byte(`{
		"allOf": [{"$ref": "#/$defs/base"}], "required": ["lines"],
		"properties": {
			"lines": {"type": "array", "items": {"properties": {"sku": {"type": ["string", "null"], "description": "The article"}}, "required": ["sku"]}},
			"parent": {"$ref": "#", "deprecated": true},
			"payer": {"oneOf": [{"type": "object", "properties": {"iban": {"type": "string"}}, "required": ["iban"]}, {"type": "null"}]}},
		"$defs": {"base": {"required": ["at"], "properties": {"at": {"type": "string", "format": "date-time"}, "state": {"enum": ["open", 2]}}}}}`))
	require.False(t, more)
	require.Equal(t, []Field{
		{Path: "lines", Type: "array", Required: true},
		{Path: "lines[].sku", Type: "string or null", Description: "The article", Required: true},
		{Path: "parent", Deprecated: true},
		{Path: "payer", Type: "object or null"},
		{Path: "payer.iban", Type: "string"},
		{Path: "at", Type: "string (date-time)", Required: true},
		{Path: "state", Values: []string{`"open"`, "2"}},
	}, fields)
}

func TestFieldsStopAtASchemaThatFansOut(t *testing.T) {
	var defs []string
	for i := range 40 {
		defs = append(defs, fmt.Sprintf(`"%d":{"properties":{"l":{"$ref":"#/$defs/%d"},"r":{"$ref":"#/$defs/%[2]d"}}}`, i, i+1))
	}
	fields, more := Fields([]byte(`{"$ref":"#/$defs/0","$defs":{` + strings.Join(defs, ",") + `,"40":{}}}`))
	require.True(t, more)
	require.Len(t, fields, maxFields)
}
