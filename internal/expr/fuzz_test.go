package expr

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"testing"
	"unicode/utf8"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/debug"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// forms are what grown builds from. Each $ takes another form, and each # a leaf.
var (
	leaves = []string{
		"x", "y", "data", "data.list", "data.text", "data.keyed", "data.huge", "attributes", "type", "1", "-1", "1e300",
		"true", "null", `"a"`, `""`, `"%s"`, `"a{9}"`, `b"a"`, "[]", "{}", "[1,2]", "optional.none()", "int",
	}
	forms = []string{
		"#", "dyn($)", "[$]", "[$,$]", "[?$]", "{$:$}", "{x:x}", "[x,x]", `{"a":$,?"b":$}`, "($+$)", "(x+x)", "($==$)",
		"($<$)", "($ in $)", "($||$)", "($&&$)", "!($)", "($?$:$)", "$[$]", "$[?$]", "$.a", "$.?a", "has($.a)",
		"$.map(x,$)", "$.map(y,$)", "$.filter(x,$)", "$.all(x,$)", "$.exists(y,$)", "$.exists_one(x,$)",
		"$.optMap(x,$)", "$.optFlatMap(y,$)", "optional.of($)", "optional.ofNonZeroValue($)", "$.orValue($)", "$.or($)",
		"$.value()", "size($)", "type($)", "string($)", "bytes($)", "int($)", "double($)", "timestamp($)", "toJSON($)",
		"$.matches($)", "$.contains($)", "$.startsWith($)", "$.split($)", "$.join($)", "$.replace($,$)", "$.format($)",
		"$.upperAscii()", "$.substring($)", "timestamp(0).getHours($)", "google.protobuf.ListValue{values:$}",
	}
)

// grown makes an expression of any bytes. A change to text seldom leaves it valid, and a change to these does.
func grown(choices []byte) string {
	var out strings.Builder
	var grow func(from []string)
	grow = func(from []string) {
		if len(choices) == 0 || out.Len() > MaxValue {
			out.WriteString("data")
			return
		}
		choice := int(choices[0])
		choices = choices[1:]
		// Half of all choices are leaves, or else few expressions would end.
		if choice >= 128 {
			from = leaves
		}
		for _, c := range from[choice%len(from)] {
			switch c {
			case '$':
				grow(forms)
			case '#':
				grow(leaves)
			default:
				out.WriteRune(c)
			}
		}
	}
	grow(forms)
	return "[data.text].map(y,data.list.map(x," + out.String() + "))"
}

func requireBoundedCompile(t *testing.T, expression string) {
	for _, d := range []dialect{conditions, values} {
		// A condition may then be as long as a value, which shows its faults sooner.
		d.maxLength = MaxValue
		var saveErr, loadErr error
		require.Less(t, allocated(func() { _, saveErr = d.compile("f", expression, whenSaved) }), mostToSave)
		require.Less(t, allocated(func() { _, loadErr = d.compile("f", expression, whenLoaded) }), mostToLoad)
		if saveErr == nil {
			require.NoError(t, loadErr, "what is saved must load")
		} else {
			require.True(t, domain.Is(refusal("f", saveErr), domain.BadRequest), saveErr)
		}
	}
}

// FuzzCompile repeats its middle part, since most dear expressions are a cheap one many times over.
func FuzzCompile(f *testing.F) {
	f.Add("[1]", ".map(x,{x:x})", ".size()>0", uint16(24))
	f.Add("data.?a", ".optMap(x,[x])", ".hasValue()", uint16(6))
	f.Add("data.map(x,[", "x[x]+[],", "])", uint16(300))
	f.Add("type.matches(r'(?i)", `[a-\x{fff}]\pL{9}`, "')", uint16(50))
	f.Fuzz(func(t *testing.T, start, middle, end string, times uint16) {
		fitting := min(int(times), MaxValue/(1+len(middle)))
		requireBoundedCompile(t, start+strings.Repeat(middle, fitting)+end)
	})
}

func FuzzEvaluate(f *testing.F) {
	f.Add([]byte{23, 147, 9, 148, 145})
	f.Add([]byte{26, 147, 44, 148, 9, 161, 145})
	f.Add([]byte{43, 23, 147, 5, 144, 146})
	event := eventOf(9000)
	f.Fuzz(func(t *testing.T, choices []byte) {
		expression := grown(choices)
		requireBoundedCompile(t, expression)
		for _, d := range []dialect{conditions, values} {
			p, err := d.compile("f", expression+".size()>0", whenLoaded)
			if err != nil {
				continue
			}
			decoded := decodeEvent(event, true)
			bytes := allocated(func() { _, err = p.run(decoded) })
			// A text function is paid for its result afterwards, so the last one may grow a buffer to the limit.
			require.Less(t, bytes, decoded.budget*mostPerStep+8*MaxOutput, expression)
		}
	})
}

// FuzzParse holds our parser to the one that earlier releases used, since their expressions are stored.
func FuzzParse(f *testing.F) {
	f.Add(`data.?a.orValue(-1) - -2.5e3 in [0x1F, 2u,] ? {'a': r"\d", ?"b": b'\x00'} : !has(data.` + "`a-b`)")
	f.Add("data.all(x, x[?0].optMap(y, .y).hasValue()) // why\n && '''a\n\\u00e9''' != a.B{c: --1}")
	env, err := cel.NewEnv(cel.OptionalTypes(cel.OptionalTypesVersion(1)), cel.ParserRecursionLimit(maxDepth))
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, expression string) {
		if domain.CheckText("f", expression, 300) != nil {
			t.Skip()
		}
		former, issues := env.Parse(expression)
		if len(issues.Errors()) > 0 {
			t.Skip()
		}
		present, err := parse(env, expression, limits{parts: 100_000, lenient: true})
		require.NoError(t, err)
		require.Equal(t, debug.ToDebugString(former.NativeRep().Expr()), debug.ToDebugString(present.NativeRep().Expr()))
	})
}

func FuzzPattern(f *testing.F) {
	f.Add(`^(?i)[a-z\x{100}-\x{200}]{2,5}|(b*)+\pL$`, "ab")
	f.Add(`(?:a{3,}){0,9}\Q(`, "aaa(")
	f.Fuzz(func(t *testing.T, text, subject string) {
		if utf8.RuneCountInString(text) > MaxValue {
			t.Skip()
		}
		patterns := constantPatterns{limit: whenSaved.patterns}
		var p *pattern
		var err error
		require.Less(t, allocated(func() { p, err = patterns.compile(text) }), mostToSave)
		if err != nil {
			return
		}
		require.Equal(t, regexp.MustCompile(text).MatchString(subject), p.compiled.MatchString(subject))
		parsed, err := syntax.Parse(text, syntax.Perl)
		require.NoError(t, err)
		program, err := syntax.Compile(parsed.Simplify())
		require.NoError(t, err)
		// A star takes a second instruction if its part may be empty.
		require.LessOrEqual(t, len(program.Inst), 2*p.instructions)
	})
}
