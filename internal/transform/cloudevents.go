package transform

import (
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

// cloudEvent writes the structured JSON form of CloudEvents 1.0, with the data as it was published.
func cloudEvent(s Source) []byte {
	out := []byte(`{"specversion":"1.0"`)
	for _, attribute := range [][2]string{
		{"id", s.SeenAs}, {"source", "/tenants/" + s.TenantID}, {"type", s.Type},
		{"time", domain.FormatTime(s.OccurredAt)}, {"datacontenttype", "application/json"},
	} {
		out = payload.AppendQuoted(append(out, `,"`+attribute[0]+`":`...), attribute[1])
	}
	return append(append(append(out, `,"data":`...), s.Data...), '}')
}
