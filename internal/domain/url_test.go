package domain

import (
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestParseTargetAccepts(t *testing.T) {
	for raw, want := range map[string][3]string{
		"https://host.test/h \n":          {"https://host.test/h", "host.test", "443"},
		"Http://Host.test":                {"http://Host.test", "host.test", "80"},
		"http://[::1]:81/h":               {"http://[::1]:81/h", "::1", "81"},
		"https://bücher.test/h":           {"https://bücher.test/h", "xn--bcher-kva.test", "443"},
		"https://my_app.r3--x.test:/":     {"https://my_app.r3--x.test:/", "my_app.r3--x.test", "443"},
		"https://user:p%40ss@host.test/h": {"https://user:********@host.test/h", "host.test", "443"},
		"https://user:p@s:s@host.test":    {"https://user:********@host.test", "host.test", "443"},
		"https://host.test/@other.test":   {"https://host.test/@other.test", "host.test", "443"},
		"https://host.test#@other.test":   {"https://host.test#@other.test", "host.test", "443"},
	} {
		got, err := ParseTarget("url", raw)
		require.NoError(t, err, raw)
		require.Equal(t, want, [3]string{got.Text, got.Host, got.Port})
	}
}

func TestParseTargetRefusesAndDoesNotEcho(t *testing.T) {
	for rest, cause := range map[string]string{
		"":                      "host name",
		"a..test":               "host name",
		"::1":                   "host name",
		"[127.0.0.1]":           "host name",
		"[fe80::1%25eth0]":      "host name",
		"host.test:http":        "host name",
		"2130706433":            "numeric",
		"0x7f.1":                "numeric",
		"127.1":                 "numeric",
		"0177.0.0.1":            "numeric",
		"127.0.0.1.":            "numeric",
		"１２７。０。０。１":             "numeric",
		"host.test:0":           "port",
		"host.test:65536":       "port",
		"host.test/a b":         "space",
		"host.test/\r\nHost: x": "control",
		`host.test\@other.test`: "backslash",
		"host.test/100%":        "stray",
		"host.test/\xff":        "UTF-8",
		"host.test/" + strings.Repeat("a", MaxURLLength): "2048",
	} {
		_, err := ParseTarget("url", "https://user:hunter2@"+rest)
		require.ErrorContains(t, err, cause, rest)
		require.NotContains(t, err.Error(), "hunter2")
		require.Equal(t, "url", AsError(err).Details.Field)
	}
	for _, raw := range []string{"", "host.test", "//host.test", "ftp://host.test", "https:host.test", "https://u:100%@host.test"} {
		_, err := ParseTarget("url", raw)
		require.True(t, Is(err, BadRequest), raw)
	}
}

func TestAnyPasswordSurvivesAndIsMasked(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		password := rapid.StringN(1, 40, -1).Draw(t, "password")
		got, err := ParseTarget("url", "https://"+url.UserPassword("user", password).String()+"@host.test/h")
		require.NoError(t, err)
		require.Equal(t, password, got.Password)
		require.Equal(t, "https://user:"+Mask+"@host.test/h", got.Text)
	})
}

// Each attempt parses the stored text anew, so it must lead where the registered URL did.
func FuzzParseTarget(f *testing.F) {
	for _, seed := range []string{"https://u:p%40@bücher.test:8/é?a#b", "HTTP://[::ffff:1.2.3.4]//a", "http://@a_b./%2f?", "http://:@a:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		first, err := ParseTarget("url", raw)
		if err != nil || len(first.Text) > MaxURLLength {
			return
		}
		second, err := ParseTarget("url", first.Text)
		require.NoError(t, err)
		if first.Password != "" {
			first.Password = Mask
		}
		require.Equal(t, first, second)
		require.Regexp(t, `^[!-~]+$`, first.Authority+first.Path+first.Query)
		standard, err := url.Parse("http://" + first.Authority)
		require.NoError(t, err)
		require.Equal(t, first.Host, standard.Hostname())
	})
}

func TestChatURLsAreKnownAndMasked(t *testing.T) {
	own := Transform{Body: "data"}
	for url, want := range map[string][2]bool{
		"https://hooks.slack.com/services/T1/B1/x":                    {true, true},
		"https://Discord.com/api/v10/webhooks/1/x?wait=true":          {true, true},
		"https://acme.webhook.office.com/webhookb2/x":                 {true, true},
		"https://prod-1.westus.logic.azure.com:443/workflows/1?sig=x": {false, true},
		"https://example.com/hooks.slack.com/services/x":              {false, false},
		"https://user:********@example.com/********/x":                {false, false},
	} {
		target, err := ParseTarget("url", url)
		require.NoError(t, err)
		require.Equal(t, want, [2]bool{IsChatURL(target, Transform{}), IsChatURL(target, own)}, url)
		masked, path := MaskPath(url)
		require.Equal(t, []any{false, true, url}, []any{HasMaskedPath(url), HasMaskedPath(masked), WithPath(masked, path)})
	}
}
