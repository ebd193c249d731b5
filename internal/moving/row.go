// Package moving reads and writes files of tenants and endpoints, and carries them to and from a server through its API.
package moving

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// fields are the members of a JSON object. They stay text, so that the server alone judges them.
type fields map[string]json.RawMessage

// row is one endpoint with its tenant, or a tenant that has none.
type row struct {
	line     int
	tenantID string
	// tenant and endpoint have the names that the API uses.
	tenant, endpoint fields
}

// kind says how a spreadsheet's cell becomes JSON.
type kind int

const (
	text kind = iota
	list
	boolean
	number
	object
	// entries is an object of texts, each of which may have a column of its own, such as metadata.plan.
	entries
)

type column struct {
	name string
	kind kind
	// ofTenant is the API's name for a field of the tenant.
	ofTenant string
}

const tenantColumn = "tenant"

// columns are in the order of an export.
var columns = []column{
	{name: tenantColumn}, {name: "url"}, {name: "eventTypes", kind: list}, {name: "description"}, {name: "externalId"}, {name: "secret"},
	{name: "headers", kind: entries}, {name: "metadata", kind: entries}, {name: "status"}, {name: "paused", kind: boolean},
	{name: "ordered", kind: boolean}, {name: "rateLimit", kind: number}, {name: "maxConcurrency", kind: number}, {name: "filter"},
	{name: "timeout"}, {name: "retry", kind: object}, {name: "auth", kind: object}, {name: "tls", kind: object},
	{name: "transform", kind: object}, {name: "contentType"}, {name: "signing"}, {name: "managedBy"}, {name: "id"},
	{"tenantName", text, "name"}, {"profile", text, "profile"}, {"features", list, "features"}, {"contacts", list, "contacts"},
	{"retention", text, "retention"}, {"tenantMetadata", entries, "metadata"},
	{"tenantExternalId", text, "externalId"}, {name: "channels", kind: list}, {name: "formerId"},
}

var aliases = map[string]string{"tenantid": tenantColumn, "endpointurl": "url", "events": "eventTypes", "eventtype": "eventTypes", "signingsecret": "secret"}

// columnNamed takes a name in any case, with or without spaces, hyphens and underscores.
func columnNamed(name string) (column, bool) {
	plain := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' || r == '\uFEFF' {
			return -1
		}
		return unicode.ToLower(r)
	}, name)
	i := slices.IndexFunc(columns, func(c column) bool { return strings.EqualFold(c.name, cmp.Or(aliases[plain], plain)) })
	if i < 0 {
		return column{}, false
	}
	return columns[i], true
}

func unknownName(what, name string) error {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.name
	}
	return fmt.Errorf("there is no %s %.60q; remove it, or rename it to one of %s", what, name, strings.Join(names, ", "))
}

// rowOf makes a row from its values by column.
func rowOf(line int, values fields) (row, error) {
	r := row{line: line, tenant: fields{}, endpoint: fields{}}
	for _, c := range columns {
		switch value := values[c.name]; {
		case value == nil:
		case c.name == tenantColumn:
			// Many a company's IDs are numbers.
			if json.Unmarshal(value, &r.tenantID) != nil {
				if r.tenantID = string(value); !decimal.Match(value) {
					return r, errors.New("tenant must be a string")
				}
			}
		case c.ofTenant != "":
			r.tenant[c.ofTenant] = value
		default:
			r.endpoint[c.name] = value
		}
	}
	switch {
	case r.tenantID == "":
		return r, errors.New("tenant is empty; every row needs it")
	case rounded.MatchString(r.tenantID):
		return r, fmt.Errorf("the tenant %s is a number that a spreadsheet has rounded; format the column as text, and fill it in again", r.tenantID)
	case rounded.Match(bytes.Trim(r.endpoint["externalId"], `"`)):
		return r, fmt.Errorf("the externalId %s is a number that a spreadsheet has rounded; format the column as text, and fill it in again", r.endpoint["externalId"])
	case domain.CheckTenantID(r.tenantID) != nil:
		return r, fmt.Errorf("the tenant is %.60q, but %w", r.tenantID, domain.CheckTenantID(r.tenantID))
	case len(r.endpoint) == 0 && len(r.tenant) == 0:
		// A footer such as "Total" must not become a tenant.
		return r, errors.New("url is empty; give one or, for a tenant with no endpoint, give its profile")
	}
	return r, nil
}

var rounded = regexp.MustCompile(`^\d([.,]\d+)?E\+\d+$`)

// values reverses rowOf.
func (r row) values() fields {
	values := maps.Clone(r.endpoint)
	if values == nil {
		values = fields{}
	}
	values[tenantColumn] = quote(r.tenantID)
	for _, c := range columns {
		if value := r.tenant[c.ofTenant]; value != nil {
			values[c.name] = value
		}
	}
	return values
}

func quote(text string) json.RawMessage { return payload.AppendQuoted(nil, text) }

// Problem is a fault in a line of a file.
type Problem struct {
	Line int
	Err  error
}

func (p Problem) Error() string { return fmt.Sprintf("line %d: %v", p.Line, p.Err) }
