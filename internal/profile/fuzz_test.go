package profile

import (
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, so -rapid.seed still picks another.
	_ = flag.Set("rapid.seed", "1")
	m.Run()
}

func seedFiles(t testing.TB) (parent *Profile, texts []string) {
	set, err := Load("", "test")
	require.NoError(t, err)
	for _, path := range []string{"builtin/standard.yaml", "builtin/h.yaml", "builtin/lms.yaml", "../../examples/profiles/stripe.yaml", "../../examples/profiles/github.yaml"} {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		texts = append(texts, string(text))
	}
	return set.profiles[Default], append(texts, acme)
}

// requireSoundOrRefused holds for any file: it is refused with a line, or it makes valid JSON and a signature that checks.
func requireSoundOrRefused(t require.TestingT, parent *Profile, text string) {
	var p *Profile
	f, err := parseFile("a.yaml", []byte(text))
	if err == nil {
		p, err = new(loader).inherit(f, parent)
	}
	if err != nil {
		require.Regexp(t, `^(a\.yaml: )?line \d+: `, err.Error())
		return
	}
	body := p.BodyOf(sample)
	require.True(t, json.Valid(body), "%s", body)
	for _, entry := range p.Events {
		if event := sample; entry.Example != nil {
			event.Data, event.Attributes = entry.Example, entry.ExampleAttributes
			require.True(t, json.Valid(p.BodyOf(event)), "%s", entry.Example)
		}
	}
	secret := p.Secret.Generate()
	require.NoError(t, p.Secret.Accept(secret))
	headers := p.Sign(Message{Event: sample, DeliveryID: sample.ID, Body: body, At: sample.CreatedAt}, []string{secret, p.Secret.Generate()})
	_, err = p.Check(asHeader(headers), body, secret)
	require.NoError(t, err, "%v", headers)
}

func FuzzFile(f *testing.F) {
	parent, texts := seedFiles(f)
	for _, text := range texts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) { requireSoundOrRefused(t, parent, text) })
}

func TestAnEditedFileIsSoundOrRefused(t *testing.T) {
	parent, texts := seedFiles(t)
	values := rapid.SampledFrom([]string{
		"", "~", "True", "0", "-1", "1.5", ".inf", "1e999", "2026-01-31", "7d", "50%", `""`, `" "`, `","`, `"\0"`, `"a\nb"`, "[]", "{}", "[[]]", "[~]", "{a: {}}",
		"{data}", `"{data}"`, `"{body}"`, `"{mac}"`, `"x {mac}"`, `"{signature}"`, `"{attributes.account}"`, "javascript", "base64", "decoded", "rfc3339",
		"&a [*a]", "*missing", "{<<: {a: 1}}", `!tag '{ "a": 1 }'`, "!!int x", "!!binary aGk=", "|", "{? [a] : b}",
	})
	rapid.Check(t, func(t *rapid.T) {
		lines := strings.Split(rapid.SampledFrom(texts).Draw(t, "file"), "\n")
		for range 10 {
			i := rapid.IntRange(0, len(lines)-1).Draw(t, "line")
			original := lines[i]
			key, _, _ := strings.Cut(original, ":")
			lines[i] = key + ": " + values.Draw(t, "value")
			requireSoundOrRefused(t, parent, strings.Join(lines, "\n"))
			if rapid.IntRange(0, 4).Draw(t, "keep") < 4 {
				lines[i] = original
			}
		}
	})
}
