package moving

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	cleanCSV = "tenant,url,eventTypes,description,ordered,rateLimit,headers.X-Team\n" +
		"acme,https://example.com/a,\"invoice.*, order.paid\",Zoë's shop,true,0.5,billing\n" +
		"007,https://example.com/b,*,,,,\n"
	cleanJSON = `{"tenant":"acme","url":"https://example.com/a","eventTypes":["invoice.*","order.paid"],"description":"Zoë's shop","headers":{"X-Team":"billing"},"ordered":true,"rateLimit":0.5}
{"tenant":"007","url":"https://example.com/b","eventTypes":["*"]}
`
)

func encoded(t *testing.T, to encoding.Encoding, text string) string {
	out, err := to.NewEncoder().String(text)
	require.NoError(t, err)
	return out
}

func readClean(t *testing.T, file, encoding string) []row {
	t.Helper()
	rows, problems, err := readFile([]byte(file), encoding)
	require.NoError(t, err)
	require.Empty(t, problems)
	return rows
}

func TestFilesAsPeopleSaveThemReadLikeACleanOne(t *testing.T) {
	header, body, _ := strings.Cut(cleanCSV, "\n")
	semicolons := "tenant;url;eventTypes;description;ordered;rateLimit;headers.X-Team\n" +
		"acme;https://example.com/a;invoice.*, order.paid;Zoë's shop;WAHR;0,5;billing\n007;https://example.com/b;*;;;;\n"
	files := map[string]string{
		"CSV": cleanCSV, "JSON Lines": cleanJSON, "semicolons": semicolons, "sep line": "sep=;\n" + semicolons,
		"tabs":             strings.ReplaceAll(semicolons, ";", "\t"),
		"letter case":      "TENANT, Url ,Event Types,Description,ORDERED,rate_limit,Headers.X-Team\n" + body,
		"blank rows":       "\n,,,,,,\n" + strings.ReplaceAll(cleanCSV, "\n", "\n\n,,,,,,\n \n"),
		"title rows":       "Endpoints, \"as of\" 5\" January,,\n[draft]\n\n" + cleanCSV,
		"empty column":     strings.ReplaceAll(cleanCSV, "\n", ",\n"),
		"no last line end": strings.TrimSuffix(cleanCSV, ",,,,\n"),
		"header repeated":  strings.Replace(cleanCSV, "\n007", "\n\uFEFF"+header+"\n007", 1),
		"list in JSON":     strings.Replace(cleanCSV, `"invoice.*, order.paid"`, `"[""invoice.*"", ""order.paid""]"`, 1),
		"JSON array":       "[\n" + strings.Replace(cleanJSON, "\n", ",\n", 1) + "]\n",
		"JSON over lines":  strings.ReplaceAll(cleanJSON, `,"url"`, ",\n  \"URL\""),
		"JSON with blanks": "\n" + strings.ReplaceAll(cleanJSON, "}\n", `,"secret":null,"filter":""}`+"\n\n"),
	}
	for name, file := range files {
		crlf := strings.ReplaceAll(file, "\n", "\r\n")
		for form, saved := range map[string]string{
			"UTF-8": file, "CR": strings.ReplaceAll(file, "\n", "\r"), "BOM": "\uFEFF" + crlf,
			"UTF-16LE":         encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), crlf),
			"UTF-16BE, no BOM": encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), file),
		} {
			t.Run(name+" in "+form, func(t *testing.T) { require.Equal(t, cleanJSON, string(writeJSONLines(readClean(t, saved, "")))) })
		}
	}
	ansi := encoded(t, charmap.Windows1252, cleanCSV)
	require.Equal(t, cleanJSON, string(writeJSONLines(readClean(t, ansi, "windows-1252"))))
	_, _, err := readFile([]byte(ansi), "")
	require.ErrorContains(t, err, "line 2: the text is not UTF-8")
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	const header = "Title\n\ntenant,url,rateLimit,paused,headers\n"
	for file, cause := range map[string]string{
		"":                                     "no row names the columns",
		"PK\x03\x04":                           "save the sheet as CSV",
		"acme,https://example.com\n":           "no row names the columns",
		header:                                 "no rows",
		"tenant,url,Notes\n":                   `line 1: there is no column "Notes"`,
		"tenant,url,URL\n":                     "line 1: the column url is given twice",
		"tenant,url,headers.A,headers\n":       "given twice",
		header + "\"a\nb\",u\n,u\n":            "line 6: tenant is empty",
		header + "Total\n":                     "line 4: url is empty",
		header + "1.23457E+15,u\n":             "line 4: the tenant 1.23457E+15 is a number that a spreadsheet has rounded",
		header + "a/b,u\n":                     `line 4: the tenant is "a/b"`,
		header + "a,u,1.000\n":                 "line 4: rateLimit is 1.000, which can be read in two ways",
		header + "a,u,NaN\n":                   "line 4: rateLimit is",
		header + "a,u,1,maybe\n":               `line 4: paused is "maybe"`,
		header + "a,u,1,no,Token: hunter2\n":   "line 4: headers is not valid JSON",
		header + "a,u,1,no,{},more\n":          "line 4: cell 6 has no column",
		header + "a,\"u\nb,u\n":                "line 4: a quote is out of place",
		cleanJSON + "{\"secret\":hunter2}\n":   "line 3: this is not valid JSON",
		"{,\n" + cleanJSON + "{\"tenat\":1}\n": `line 4: there is no field "tenat"`,
		cleanJSON + "5\n":                      "line 3: this is not a JSON object",
		"# Our endpoints\n" + cleanJSON:        "line 1: this is not valid JSON",
		"a,https://example.com\n" + header:     "line 1: this row has a URL, but stands above the header",
		`{"tenant":true,"url":"u"}`:            "tenant must be a string",
		"tenant,url,externalId\na,u,1E+15":     "externalId \"1E+15\" is a number",
		"[" + cleanJSON:                        "the array has no end",
	} {
		_, problems, err := readFile([]byte(file), "")
		all := fmt.Sprint(err, problems)
		require.Contains(t, all, cause, "%q", file)
		require.NotContains(t, all, "hunter2")
	}
}

func TestAnExportedCellIsNoFormulaAndReadsBackUnchanged(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"=", "+", "-", "@", "'", "\"", ";", ",", "\t", "\n", " ", "a", "＝", "é"}
	startsFormula := regexp.MustCompile(`(^|[;\t\n])[ "]*[-=+@＝]`)
	for range 3000 {
		var text string
		for range random.IntN(6) {
			text += pieces[random.IntN(len(pieces))]
		}
		require.Equal(t, text, unguard(guard(text)))
		require.NotRegexp(t, startsFormula, guard(text))

		text = strings.TrimSpace(text + "z")
		rows := []row{{tenantID: "-1", tenant: fields{"name": quote(text)}, endpoint: fields{
			"description": quote(text), "metadata": []byte(`{"k":` + string(quote(text)) + `}`), "rateLimit": []byte("1.125"),
		}}}
		file := writeCSV(rows, true)
		require.Equal(t, string(writeJSONLines(rows)), string(writeJSONLines(readClean(t, string(file), ""))), "%s", file)
	}
}

func FuzzReadFile(f *testing.F) {
	f.Add(cleanCSV)
	f.Add(cleanJSON)
	f.Fuzz(func(t *testing.T, file string) {
		rows, _, _ := readFile([]byte(file), "")
		for line := range bytes.Lines(writeJSONLines(rows)) {
			require.True(t, json.Valid(line), "%s", line)
		}
	})
}
