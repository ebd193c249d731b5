package charset

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDecode(t *testing.T) {
	for raw, want := range map[string]string{
		"aé":                            "aé",
		"\xef\xbb\xbfaé":                "aé",
		"\xff\xfea\x00\xe9\x00":         "aé",
		"\xfe\xff\x00a\x00\xe9":         "aé",
		"a\x00\xe9\x00":                 "aé",
		"\x00a\x00\xe9":                 "aé",
		"\xff\xfe\x00\x00a\x00\x00\x00": "a",
		"\x00\x00\x00a":                 "a",
		"a\xe9":                         "a\xe9",
		"":                              "",
	} {
		require.Equal(t, want, string(Decode([]byte(raw))), "%q", raw)
	}
}

func TestDeclared(t *testing.T) {
	for _, row := range []struct{ raw, contentType, want string }{
		{"caf\xe9", "text/plain; charset=ISO-8859-1", "café"},
		{"\x80 5", `text/plain; charset="windows-1252"`, "€ 5"},
		{"\x93\xfa\x96\x7b", "text/plain;charset=Shift_JIS", "日本"},
		{"\x1b$BF|K\\\x1b(B", "text/plain; charset=iso-2022-jp", "日本"},
		{"\x00o\x00k", "text/plain; charset=utf-16", "ok"},
		{"o\x00k\x00", "application/json; charset=utf-16le", "ok"},
		{"\xff\xfeo\x00k\x00", "text/plain; charset=latin1", "ok"},
		{"<meta charset=koi8-r>\xc4\xc1", "text/html", "<meta charset=koi8-r>да"},
		{"<?xml version='1.0' encoding='latin1'?>\xe9", "", "<?xml version='1.0' encoding='latin1'?>é"},
		{"café", "text/plain; charset=ISO-8859-1", "café"},
		{"<?xml encoding='utf-16'?>", "text/xml", "<?xml encoding='utf-16'?>"},
		{"caf\xe9", "text/plain", "caf\xe9"},
		{"caf\xe9", "text/plain; charset=utf-8", "caf\xe9"},
		{"caf\xe9", "text/plain; charset=unheard-of", "caf\xe9"},
		{"{\"a\":\"<meta charset=latin1>\xe9\"}", "", "{\"a\":\"<meta charset=latin1>\xe9\"}"},
	} {
		require.Equal(t, row.want, string(Declared([]byte(row.raw), row.contentType)), "%q as %s", row.raw, row.contentType)
	}
}

func TestSetting(t *testing.T) {
	for _, value := range []string{"a key ", "\xef\xbb\xbfa key \r", "\xff\xfea key \r\n", "\xfe\xffa key "} {
		require.Equal(t, "a key ", Setting(value), "%q", value)
	}
}
