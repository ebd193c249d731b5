package profile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/hookline/hookline/internal/domain"
)

const acme = `name: acme
description: Zoë's invoices
extends: opentrain-partner   # every key left out is inherited
timeout: 2s
retry:
  delays: [200ms, 1s, 2h]
  jitter: 0s
  expireAfter: 7d
health:
  disableAfter: 3
  cooldown: 0s
maxEndpoints: 10
retention: 30d
events:
  - type: invoice.paid
    description: |
      An invoice
      was settled.
    scope: billing:read
    schema: {type: object, required: [invoiceId]}
`

func loadFiles(t *testing.T, files map[string]string) (*Set, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return Load(dir, "test")
}

func loadAcme(t *testing.T, text string) *Profile {
	t.Helper()
	set, err := loadFiles(t, map[string]string{"acme.yaml": text})
	require.NoError(t, err)
	p, err := set.Get("acme")
	require.NoError(t, err)
	return p
}

func TestAFileMayTakeTheNameSvix(t *testing.T) {
	set, err := loadFiles(t, map[string]string{"mine.yaml": "{name: svix, timeout: 1s}"})
	require.NoError(t, err)
	require.True(t, set.profiles[Svix].SameFormat(Default), "a file from before the built-in one means what it did")
	require.Empty(t, set.Serving(Svix))

	set, err = loadFiles(t, map[string]string{"mine.yaml": "{name: svix, extends: svix, timeout: 1s}", "child.yaml": "{name: child, extends: svix}"})
	require.NoError(t, err)
	require.Equal(t, []string{"child", Svix}, set.Serving(Svix))
	require.Equal(t, time.Second, set.profiles["child"].Policy().Timeout)
	require.Len(t, set.profiles["child"].Policy().Delays, 7)
}

func TestAFileOverridesItsParentKeyByKey(t *testing.T) {
	set, err := loadFiles(t, map[string]string{
		"acme.yaml": acme, "a-child.YML": "{name: child, extends: acme, retry: {jitter: 25%}}",
		"notes.txt": "not a profile", "._acme.yaml": "\x00\x05",
	})
	require.NoError(t, err)
	child, parent := set.profiles["child"], set.profiles["opentrain-partner"]
	require.Equal(t, domain.Policy{
		Timeout: 2 * time.Second, Delays: []time.Duration{200 * time.Millisecond, time.Second, 2 * time.Hour}, JitterShare: 0.25, ExpireAfter: 7 * domain.Day,
	}, child.Policy())
	require.Equal(t, domain.HealthRule{DisableAfter: 3, AlertAfter: 5 * time.Minute}, child.HealthRule())
	require.Equal(t, []string{"invoice.paid"}, child.Catalog.Types())
	require.Equal(t, []string{"billing:read"}, child.Catalog.ScopesFor("invoice.*"))
	require.Equal(t, parent.Headers, child.Headers)
	require.True(t, child.Serves("opentrain-partner"))

	require.Len(t, parent.Events, 8, "the parent is left alone")
	require.Equal(t, time.Minute, parent.Policy().Delays[0])
}

func TestRetentionOfTheBuiltInProfiles(t *testing.T) {
	set, err := Load("", "test")
	require.NoError(t, err)
	for _, p := range set.All() {
		want := []string{"30d", "0s"}
		switch p.Name {
		case "lms":
			want = []string{"7d", "7d"}
		case Svix:
			want[0] = "90d"
		}
		require.Equal(t, want, []string{p.Retention.String(), p.Retry.ExpireAfter.String()}, p.Name)
	}
}

// spellings returns the text as editors on several systems save it.
func spellings(t *testing.T, text string) map[string]string {
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy, text string) string {
		encoded, err := unicode.UTF16(order, bom).NewEncoder().String(text)
		require.NoError(t, err)
		return encoded
	}
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	return map[string]string{
		"clean": text, "BOM": "\uFEFF" + text, "CRLF": crlf, "BOM and CRLF": "\uFEFF" + crlf,
		"UTF-16LE":         utf16(unicode.LittleEndian, unicode.UseBOM, crlf),
		"UTF-16BE":         utf16(unicode.BigEndian, unicode.UseBOM, text),
		"UTF-16LE, no BOM": utf16(unicode.LittleEndian, unicode.IgnoreBOM, text),
		"UTF-16BE, no BOM": utf16(unicode.BigEndian, unicode.IgnoreBOM, text),
	}
}

func TestEncodingsAndLineEndsMakeNoDifference(t *testing.T) {
	load := func(text string) *Profile {
		p := loadAcme(t, text)
		require.Error(t, p.Catalog.Validate(p.Events[0].Type, []byte("{}")))
		p.Catalog = nil
		return p
	}
	clean := load(acme)
	require.Equal(t, "Zoë's invoices", clean.Description)
	for name, text := range spellings(t, acme) {
		require.Equal(t, clean, load(text), name)
	}
	for name, text := range spellings(t, strings.Replace(acme, "cooldown", "coolDown", 1)) {
		_, err := loadFiles(t, map[string]string{"acme.yaml": text})
		require.ErrorContains(t, err, `acme.yaml: line 11: unknown key "coolDown"`, name)
	}
}

func TestAnErrorGivesTheFileTheLineAndTheCause(t *testing.T) {
	const head = "name: acme\n# a comment\n"
	for text, want := range map[string]string{
		"":                              "line 1: the file is empty",
		"- acme":                        "line 1: expected keys",
		"timeout: 1s":                   "line 1: name is required",
		"\nname: h":                     "line 2: the name h is taken",
		"name: two words":               "line 1: name must be",
		head + "description: Zo\xeb":    "line 3: the text is neither UTF-8 nor UTF-16",
		head + "timeuot: 1s":            `line 3: unknown key "timeuot"`,
		head + "name: again":            `line 3: mapping key "name" already defined`,
		head + "---\nname: second":      "line 3: a file holds one profile",
		head + "extends: nobody":        `line 3: there is no profile "nobody"`,
		head + "extends: acme":          "line 3: extends goes in a circle",
		head + "timeout: 10":            `line 3: "10" is not a duration`,
		head + "timeout: 1h":            "line 3: timeout must be above 0s and at most 2m",
		head + "maxEndpoints: ten":      "line 3: the value `ten` must be a whole number",
		head + "maxEndpoints: 1.000":    "line 3: the value `1.000` must be a whole number",
		head + "routes: [stripe]":       "line 3: routes must be one of",
		head + "eventId: evt":           "line 3: eventId must hold {uuid}, {hex} or {ksuid}",
		head + "retry:\n\tdelays: []":   "line 4: found character that cannot start any token",
		head + "retry:\n  delays:":      "line 4: delays has an empty value",
		head + "retry:\n  delays: 5s":   "line 4: the value `5s` must be a list",
		head + "retry:\n  jitter: 200%": "line 4: jitter must be",

		head + "retry:\n  delays:\n    - 1s\n    - -1s":     `line 6: "-1s" is not a duration`,
		head + "health:\n  disableAfter: -1":                "line 4: health.disableAfter must be 0",
		head + "health:\n  disableAfter: 0.5":               "line 4: the value `0.5` must be a whole number",
		head + "body:\n  type: \"{type}\"":                  `line 3: body must hold "{data}" once`,
		head + "body:\n  data: {data}":                      "line 4: put the placeholder in quotes",
		head + "body:\n  data: \"{data}\"\n  t: \"{tpye}\"": "line 5: {tpye} cannot stand here",
		head + "body:\n  data: \"{data}\"\n  t:":            "line 5: t has an empty value",
		head + "headers:\n  X-Sig: none":                    "line 3: headers must hold {signature}",
		head + "headers:\n  Host: \"{signature}\"":          `line 4: "Host" cannot be a header`,
		head + "headers:\n  X-Sig: \"{signature}\"":         "line 1: signature.content holds {eventId}, which no header carries",
		head + "signature:\n  encoding: base32":             "line 4: signature.encoding must be one of hex, base64",
		head + "signature:\n  format: HMAC {mac}":           `line 4: signature.format holds the separator " "`,
		head + "signature:\n  separator: /":                 "line 4: signature.separator must",
		head + "secret:\n  bytes: 4":                        "line 4: secret.bytes must be from 16",

		head + "events:\n  - type: a\n  - type: a":                          "line 5: the event type a is given twice",
		head + "events:\n  - type: a\n    shema: {}":                        `line 5: unknown key "shema"`,
		head + "events:\n  - {type: a, schema: {type: thing}}":              "line 4: the schema of a is not valid",
		head + "events:\n  - {type: a, schema: {$ref: other.json}}":         "line 4: the schema of a is not valid",
		head + "events:\n  - {type: a, schema: {type: object}, example: 1}": "line 4: in the example, data breaks the schema",
	} {
		t.Run(want, func(t *testing.T) {
			_, err := loadFiles(t, map[string]string{"acme.yaml": text})
			require.ErrorContains(t, err, "acme.yaml: "+want)
		})
	}
}

func TestAnErrorNamesWhatPastingLeftBehind(t *testing.T) {
	for text, want := range map[string]string{
		"name: acme\nretry:\n\tdelays: []": "line 3 is indented with a tab",
		"name:\u00a0acme\ntimeout: 1s":     "line 1 has a no-break space",
		"```yaml\nname: acme\n```":         "line 1 is a Markdown fence",
		"name: acme\nmaxEndpoints: \"10\"": "with no quotes",
	} {
		_, err := loadFiles(t, map[string]string{"acme.yaml": text})
		require.ErrorContains(t, err, want)
	}
}

func TestAMissingFolderIsAnError(t *testing.T) {
	_, err := Load(filepath.Join(t.TempDir(), "absent"), "test")
	require.ErrorContains(t, err, "--profiles")
}

func TestAnEmptyDescriptionIsTaken(t *testing.T) {
	require.Equal(t, []string{"a:b/c"}, loadAcme(t, "name: acme\ndescription:\nevents:\n  - type: a:b/c\n    description:\n").Catalog.Types())
}

func TestAProfileChoosesItsJSONMediaType(t *testing.T) {
	const cloudEvents = "application/cloudevents+json; charset=UTF-8"
	for _, text := range []string{"contentType: " + cloudEvents, "headers:\n  content-type: " + cloudEvents + "\n  id: '{eventId} {timestamp}'\n  mac: '{signature}'"} {
		headers := asHeader(loadAcme(t, "name: acme\n"+text).Sign(Message{Event: sample}, []string{"whsec_AAAA"}))
		require.Equal(t, []string{cloudEvents}, headers.Values("Content-Type"))
	}
	for _, refused := range []string{"text/plain", "application/json; charset=latin1", "json", `"application/json\r\nA: b"`} {
		_, err := loadFiles(t, map[string]string{"acme.yaml": "name: acme\ncontentType: " + refused})
		require.ErrorContains(t, err, "line 2: the body is JSON", refused)
	}
}
