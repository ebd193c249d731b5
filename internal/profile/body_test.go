package profile

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

var sample = domain.Event{
	ID: "019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77", Type: "invoice.paid", Sequence: 7,
	OccurredAt: time.Unix(1781190245, 0), CreatedAt: time.UnixMilli(1781190246500),
	Data: []byte(`{"n":1.0,"t":"{type}\u0000"}`), Attributes: []byte(`{"account":{"id":1.50}}`),
}

func TestBodyLayouts(t *testing.T) {
	for keys, want := range map[string]string{
		`body: "{data}"`: `DATA`,
		`body: {id: "{type}/{sequence}", n: "{sequence}", a: {b: "{data}"}}`:           `{"id":"invoice.paid/7","n":"7","a":{"b":DATA}}`,
		`body: {d: "{data}", at: "{occurredAtUnix}", made: "{createdAt}"}`:             `{"d":DATA,"at":1781190245,"made":"2026-06-11T15:04:06.500Z"}`,
		`body: {a: "{attributes.account}", b: "{attributes.absent}", d: "{data}"}`:     `{"a":{"id":1.50},"b":null,"d":DATA}`,
		`body: {a: 1.10, b: "1", c: true, e: null, f: 2026-01-31, g: {}, d: "{data}"}`: `{"a":1.10,"b":"1","c":true,"e":null,"f":"2026-01-31","g":{},"d":DATA}`,
		`body: {a: True, b: ~, c: 0x10, e: 'say "hi"', f: !tag "[1, 2]", d: "{data}"}`: `{"a":true,"b":null,"c":16,"e":"say \"hi\"","f":"[1, 2]","d":DATA}`,
		"spelling: javascript\n" + `body: {d: "{data}", 1: "{attributes.account}"}`:    `{"1":{"id":1.5},"d":{"n":1,"t":"{type}\u0000"}}`,
		"spelling: javascript\n" + `body: "{data}"`:                                    `{"n":1,"t":"{type}\u0000"}`,
	} {
		t.Run(keys, func(t *testing.T) {
			got := loadAcme(t, "name: acme\n"+keys).BodyOf(sample)
			require.Equal(t, strings.Replace(want, "DATA", string(sample.Data), 1), string(got))
		})
	}
}
