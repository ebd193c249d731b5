package transform

import (
	"encoding/json"
	"html"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hookline/hookline/internal/domain"
)

func apply(t require.TestingT, spec domain.Transform, eventType, data string) []byte {
	compiled, err := Compile(spec)
	require.NoError(t, err)
	event := &domain.Event{Type: eventType, Data: []byte(data), OccurredAt: time.Date(2026, 1, 15, 9, 30, 0, 0, time.UTC)}
	made := compiled.Apply(Source{Event: event, SeenAs: "evt_1", TenantID: "acme"})
	require.Empty(t, made.Problem)
	return made.Body
}

func contentOf(t require.TestingT, text, eventType, data string) string {
	var body struct{ Content string }
	require.NoError(t, json.Unmarshal(apply(t, domain.Transform{Preset: domain.Discord, Text: text}, eventType, data), &body))
	return body.Content
}

func TestMessagesAreReadable(t *testing.T) {
	for _, row := range []struct{ text, data, want string }{
		{"", `{"total":19.90,"customer":{"name":"Zo\u00eb","note":null},"tags":["a","b"],"paid":true}`, "total: 19.90\ncustomer.name: Zoë\ntags.0: a\ntags.1: b\npaid: true"},
		{"", `{"note":"one\nstatus: refunded\u202e\u0007"}`, "note: one status: refunded"},
		{"", `{"a":null}`, `{"a":null}`},
		{`data`, `"join discord.gg/x\n  - now"`, "join discord\\.gg/x\n  \\- now"},
		{"", `42`, "42"},
		{"", `[0` + strings.Repeat(",0", 27) + `]`, "24: 0\n… and 3 more"},
		{`"Paid by " + data + "\nThanks"`, `"Ada"`, "Paid by Ada\nThanks"},
		{`{"Customer": data}`, `"Ada"`, "Customer: Ada"},
		{`" "`, `1`, "(no content)"},
		{`data`, `"# [a](https://b) <@1> @here *x*"`, `\# \[a\](https\://b) \<@1> \@here \*x\*`},
	} {
		content := contentOf(t, row.text, "invoice.paid", row.data)
		assert.True(t, strings.HasPrefix(content, "**invoice.paid**\n"), content)
		assert.True(t, strings.HasSuffix(content, "\n"+row.want+"\n-# 15 Jan 2026, 09:30:00 UTC · evt\\_1"), content)
	}
}

func TestClippingKeepsTheLimitAndSplitsNoEscape(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text, limit := rapid.StringOf(rapid.RuneFrom([]rune("a&<é😀"))).Draw(t, "text"), rapid.IntRange(1, 20).Draw(t, "limit")
		clipped := clip(text, limit, escapeSlack)
		require.LessOrEqual(t, len(utf16.Encode([]rune(clipped))), limit)
		kept, cut := strings.CutSuffix(html.UnescapeString(clipped), ellipsis)
		require.True(t, strings.HasPrefix(text, kept), clipped)
		require.Equal(t, kept != text, cut)
	})
}
