package payload_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hookline/hookline/internal/payload"
)

func respell(text string) string {
	compact, _ := payload.Compact([]byte(text))
	return string(payload.JavaScript(compact))
}

var respellings = map[string]string{
	`{"n":"Zo\u00eb","s":1.0,"m":{"10":1,"2":1}}`:                                              `{"n":"Zoë","s":1,"m":{"2":1,"10":1}}`,
	`{"b":0,"01":0,"-1":0,"4294967295":0,"4294967294":0}`:                                      `{"4294967294":0,"b":0,"01":0,"-1":0,"4294967295":0}`,
	`{"a":1,"b":2,"\u0061":3,"\u0030":4,"":5}`:                                                 `{"0":4,"a":3,"b":2,"":5}`,
	`"\/\u0022\u005C\u000A\u001F\u007f<&>\u2028"`:                                              `"/\"\\\n\u001f` + "\x7f<&>\u2028" + `"`,
	`["\uD83D\uDE00","\uD83D","\uDE00\uD83D","\uD83D\\uDE00"]`:                                 `["😀","\ud83d","\ude00\ud83d","\ud83d\\uDE00"]`,
	`[-0,-0.0e5,1E2,1.50,1e20,1e21,0.000001,0.0000001,1e-10]`:                                  `[0,0,100,1.5,100000000000000000000,1e+21,0.000001,1e-7,1e-10]`,
	`[83.3333333333333333,0.10000000000000001,1e-400,9007199254740993.5,90071992547409935e-1]`: `[83.33333333333333,0.1,0,9007199254740994,9007199254740994]`,
	` [ true , null , { } , [ ] , "a, ]" ] `:                                                   `[true,null,{},[],"a, ]"]`,
}

func TestJavaScriptSpelling(t *testing.T) {
	for text, want := range respellings {
		require.Equal(t, want, respell(text))
	}
}

func TestAWholeNumberThatJavaScriptWouldChangeKeepsItsDigits(t *testing.T) {
	const text = `[9007199254740993,-9007199254740993.0,9.007199254740993e15,123456789012345678901234567890,1e400]`
	require.Equal(t, text, respell(text))
}

func TestCompactCountsLevels(t *testing.T) {
	for text, want := range map[string]int{`1`: 0, `"[[{"`: 0, `[[], {}]`: 2, `{"a\"[": [[1]], "b": []}`: 3} {
		_, depth := payload.Compact([]byte(text))
		require.Equal(t, want, depth, text)
	}
}

var (
	pieces = rapid.OneOf(
		rapid.SampledFrom([]string{"a", "0", "1", "é", "😀", "\u2028", " ", "<", ",", "}", `\"`, `\\`, `\/`, `\b`, `\f`, `\n`, `\r`, `\t`, `\ud83d`, `\uDE00`, `\u0031`}),
		rapid.Map(rapid.Uint16(), func(unit uint16) string { return fmt.Sprintf(`\u%04X`, unit) }),
	)
	quoted = rapid.Map(rapid.SliceOfN(pieces, 0, 5), func(parts []string) string { return `"` + strings.Join(parts, "") + `"` })
	key    = rapid.OneOf(quoted, rapid.StringMatching(`"(-?[0-9]{1,2}|429496729[3-7]|__proto__|1\.0)"`))
	// No whole number here is one that JavaScript would round.
	number = rapid.OneOf(
		rapid.StringMatching(`-?(0|[1-9][0-9]{0,20})\.[0-9]{0,25}[1-9](e-[0-9]{1,3})?`),
		rapid.StringMatching(`-?(0|[1-9][0-9]{0,6})(\.[0-9]{1,7}0{0,9})?([eE][+-]?[0-9]{1,2})?`),
		rapid.Custom(func(t *rapid.T) string {
			f := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "number")
			return strconv.FormatFloat(f, rapid.SampledFrom([]byte("eEfg")).Draw(t, "form"), -1, 64)
		}),
	)
)

func document(depth int) *rapid.Generator[string] {
	scalar := rapid.OneOf(quoted, number, rapid.SampledFrom([]string{"true", "false", "null"}))
	if depth == 0 {
		return scalar
	}
	inner := document(depth - 1)
	member := rapid.Custom(func(t *rapid.T) string { return key.Draw(t, "key") + " :\t" + inner.Draw(t, "value") })
	object := rapid.Map(rapid.SliceOfN(member, 0, 6), func(members []string) string { return "{" + strings.Join(members, ", ") + "}" })
	array := rapid.Map(rapid.SliceOfN(inner, 0, 4), func(items []string) string { return "[ " + strings.Join(items, ",") + "]" })
	return rapid.OneOf(object, array, scalar)
}

func TestRespellingAgreesWithNode(t *testing.T) {
	if _, err := exec.LookPath("node"); err != nil {
		// This is testkit.Lacking, whose imports would take minutes to instrument for fuzzing.
		require.Empty(t, os.Getenv("HOOKLINE_TEST_REQUIRE_ALL"), "node is not on the PATH")
		t.Skip("node is not on the PATH")
	}
	var texts []string
	for text := range respellings {
		texts = append(texts, text)
	}
	documents := document(3)
	for seed := range 3000 {
		texts = append(texts, documents.Example(seed))
	}
	node := exec.CommandContext(t.Context(), "node", "-e",
		`process.stdout.write(require("fs").readFileSync(0, "utf8").split("\n").map(s => JSON.stringify(JSON.parse(s))).join("\n"))`)
	node.Stdin = strings.NewReader(strings.Join(texts, "\n"))
	out, err := node.Output()
	require.NoError(t, err)
	want := strings.Split(string(out), "\n")
	require.Len(t, want, len(texts))
	for i, text := range texts {
		require.Equal(t, want[i], respell(text), text)
	}
}

func FuzzRespelling(f *testing.F) {
	for text := range respellings {
		f.Add(text)
	}
	for seed := range 100 {
		f.Add(document(2).Example(seed))
	}
	f.Fuzz(func(t *testing.T, text string) {
		var want bytes.Buffer
		if !utf8.ValidString(text) || json.Compact(&want, []byte(text)) != nil {
			return
		}
		compact, _ := payload.Compact([]byte(text))
		require.Equal(t, want.String(), string(compact))
		once := respell(text)
		require.True(t, json.Valid([]byte(once)), once)
		require.Equal(t, once, respell(once))
		// Go reads every lone surrogate as U+FFFD, which merges keys that JavaScript keeps apart.
		var before, after any
		if json.Unmarshal(compact, &before) == nil && !strings.Contains(once, `\ud`) {
			require.NoError(t, json.Unmarshal([]byte(once), &after))
			require.Equal(t, before, after)
		}
	})
}
