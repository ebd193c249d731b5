package snippet_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/snippet"
	"github.com/hookline/hookline/internal/testkit"
)

// awkward has in its templates what each language must escape, text after the body, and a key in hex.
const awkward = `
name: awkward
headers: {X-Sig: 'a/b\c"(${type})+ t={timestamp} {signature}', X-Id: "{eventId}"}
signature: {content: "é\"\\${timestamp}\n{body}'{eventId}{type}", timestamp: rfc3339, encoding: base64, format: "[{mac}]$", separator: ";"}
secret: {prefix: "k-_", encoding: hex, key: decoded}
`

type request struct {
	Verifier string            `json:"verifier"`
	Secret   string            `json:"secret"`
	Headers  map[string]string `json:"headers"`
	Body     string            `json:"body"`

	name string
	want bool
}

func requestsFor(verifier string, p *profile.Profile, signing domain.Signing) (requests []request) {
	const body = `{"text":"Zoë & <co> 🎉"}`
	secret, other := p.GenerateSecret(signing), p.GenerateSecret(signing)
	held := cmp.Or(p.PublicKey(secret), secret)
	sign := func(age time.Duration, secrets ...string) map[string]string {
		event := domain.Event{ID: "019bc0fd-e9c0-7a31-b6de-73c2f08e5a19", Sequence: 1, Type: "note.added"}
		headers := map[string]string{}
		for name, value := range p.Sign(profile.Message{Event: event, DeliveryID: event.ID, Body: []byte(body), At: time.Now().Add(-age)}, secrets) {
			headers[strings.ToLower(name)] = value
		}
		return headers
	}
	add := func(name string, want bool, secret string, headers map[string]string, body string) {
		requests = append(requests, request{verifier, secret, headers, body, fmt.Sprint(p.Name, " ", signing, ": ", name), want})
	}
	add("good", true, held, sign(0, secret), body)
	add("the first of two signatures", true, held, sign(0, secret, other), body)
	add("the second of two signatures", p.CanOverlap(), held, sign(0, other, secret), body)
	add("another secret", false, held, sign(0, other), body)
	add("a changed body", false, held, sign(0, secret), body+" ")
	add("stale", !p.SignsTime(), held, sign(6*time.Minute, secret), body)
	add("from the future", !p.SignsTime(), held, sign(-time.Hour, secret), body)
	add("no headers", false, held, map[string]string{}, body)
	if signing == domain.HMAC {
		add("an empty secret", false, "", sign(0, ""), body)
		unpadded := strings.TrimRight(secret, "=")
		add("a secret without padding", true, unpadded, sign(0, unpadded), body)
	}
	for _, h := range p.SigningHeaders() {
		for _, value := range []string{"", "NaN", "v1,é", "v1a,é", "v1a,AAAA"} {
			headers := sign(0, secret)
			headers[strings.ToLower(h.Name)] = value
			add(h.Name+" is "+value, false, held, headers, body)
		}
	}
	return requests
}

func TestVerifiersTakeOnlyGenuineRequests(t *testing.T) {
	folder := testkit.Copy(t, testkit.RepoPath(t, "examples/profiles"))
	testkit.Write(t, folder, "awkward.yaml", awkward)
	profiles, err := profile.Load(folder, "test")
	require.NoError(t, err)

	for _, language := range snippet.Languages {
		t.Run(language.Name, func(t *testing.T) {
			t.Parallel()
			dir := testkit.Copy(t, "testdata")
			var requests []request
			for i, p := range profiles.All() {
				for _, signing := range []domain.Signing{domain.HMAC, domain.Ed25519} {
					if signing == domain.Ed25519 && !p.CarriesEd25519() {
						continue
					}
					code, err := snippet.Verifier(language, p, signing)
					require.NoError(t, err)
					name := fmt.Sprint(strings.ToLower(string(signing)), i)
					install(t, language, dir, name, code)
					requests = append(requests, requestsFor(name, p, signing)...)
				}
			}
			input, err := json.Marshal(requests)
			require.NoError(t, err)
			testkit.Write(t, dir, "requests.json", string(input))

			var verdicts []bool
			require.NoError(t, json.Unmarshal([]byte(run(t, language, dir)), &verdicts))
			require.Len(t, verdicts, len(requests))
			for i, r := range requests {
				require.Equal(t, r.want, verdicts[i], r.name)
			}
		})
	}
}

func install(t *testing.T, language snippet.Language, dir, name, code string) {
	extension := map[string]string{"node": ".mjs", "python": ".py", "go": ".go"}[language.ID]
	testkit.Write(t, dir, name+"/verifier"+extension, code)
	if language.ID == "go" {
		testkit.Write(t, dir, name+".go", fmt.Sprintf("package main\nimport %[1]s \"driver/%[1]s\"\nfunc init() { verifiers[%[1]q] = %[1]s.Verify }", name))
	}
}

func run(t *testing.T, language snippet.Language, dir string) string {
	switch language.ID {
	case "node":
		return testkit.Run(t, dir, nil, "node", "driver.mjs")
	case "python":
		return testkit.Run(t, dir, nil, testkit.Python(t, "cryptography"), "driver.py")
	default:
		testkit.Write(t, dir, "go.mod", "module driver\ngo 1.22\n")
		return testkit.Run(t, dir, nil, "go", "run", ".")
	}
}

func TestAPackageIsOfferedOnlyForAFormatThatItKnows(t *testing.T) {
	folder := t.TempDir()
	testkit.Write(t, folder, "ours.yaml", "{name: ours, extends: h, timeout: 3s}")
	testkit.Write(t, folder, "svix.yaml", "{name: svix, signature: {encoding: hex}}")
	profiles, err := profile.Load(folder, "test")
	require.NoError(t, err)
	for _, language := range snippet.Languages {
		call := func(name string) string {
			p, err := profiles.Get(name)
			require.NoError(t, err)
			code, err := snippet.PackageCall(language, p, domain.HMAC)
			require.NoError(t, err)
			return code
		}
		require.Contains(t, call("ours"), `"h"`)
		require.Empty(t, call("svix"), "this file has only the name of a built-in one")
	}
}
