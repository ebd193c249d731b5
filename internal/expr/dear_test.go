package expr

import (
	"fmt"
	"runtime"
	"strings"
	"unicode/utf8"

	"github.com/hookline/hookline/internal/domain"
)

// This file has the dearest expressions that we know of. The tests, fuzz targets and benchmarks share them.

// nested puts inner within the format n times. The format knows its level as %[2]d, and the next as %[3]d.
func nested(format, inner string, n int) string {
	for level := n - 1; level >= 0; level-- {
		inner = fmt.Sprintf(format, inner, level, level+1)
	}
	return inner
}

// filled repeats a part as often as fits into a value.
func filled(start, part, end string) string {
	return start + strings.Repeat(part, (MaxValue-len(start)-len(end))/utf8.RuneCountInString(part)) + end
}

func listOf(item string, n int) string { return "[" + item + strings.Repeat(","+item, n-1) + "]" }

func deepList(levels int) string { return nested(`[%[1]s]`, "1", levels) }

// allocated returns the bytes that f allocates. No test of this package runs beside another.
func allocated(f func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int(after.TotalAlloc - before.TotalAlloc)
}

func optionalLetters(n int) (pattern string) {
	for i := range n {
		pattern += string(rune(0x4e00+2*i)) + "?"
	}
	return pattern
}

// dearToCompile has values, each with the limit that refuses it, or zero if none does.
var dearToCompile = []struct {
	name, expression string
	limit            int
}{
	{"negative numbers", filled(strings.Repeat("[", 20), "-1,", strings.Repeat("]", 20)), 0},
	{"wide characters", filled("'", "é", "'"), 0},
	{"brackets", deepList(100), maxDepth},
	{"a long sum", filled("1", "+1", ""), maxDepth},
	{"optMap", "data.?a" + strings.Repeat(".optMap(x,x)", 30), whenSaved.parts},
	{"many parts", filled("[", "1+1,", "]"), whenSaved.parts},
	{"a deep type", deepList(40), whenSaved.typeParts},
	{"a deep type used often", filled(deepList(28)+".map(x,[", "x in x,", "])"), whenSaved.checking},
	{"unknown names", filled("[", "abcdefgh,", "]"), whenSaved.checking},
	{"unknown paths", filled("[", "a"+strings.Repeat(".a", 60)+",", "]"), whenSaved.checking},
	{"unknown functions", filled("[", "a(),", "]"), whenSaved.checking},
	{"overloads", "data.map(x," + listOf("x"+strings.Repeat("[x]", 50), 30) + ")", 0},
	{"sizes that double", "[id]" + strings.Repeat(".map(x,dyn(true?{x:x}:{x:x}))", 50), 0},
	{"loops", nested(listOf("1", 31)+".all(x,%[1]s)", "x==1", 3), leastBudget},
	{"a long repeat", `id.matches("(?:` + strings.Repeat("a", 2000) + `){1000}")`, whenSaved.patterns},
	{"many repeats", filled(`id.matches("`, "a{1000}", `")`), whenSaved.patterns},
	{"a leading dot", `.matches(id, "(?:` + strings.Repeat("a", 2000) + `){1000}")`, whenSaved.patterns},
	{"many patterns", nested(`id.matches("%[2]d.{1000}")||%[1]s`, "true", 200), whenSaved.patterns},
	{"one pattern often", listOf(`id.matches("a{1000}")`, 300), 0},
	{"classes", filled(`id.matches(r"[`, `\pL`, `]")`), whenSaved.patterns},
	{"folded ranges", filled(`id.matches(r"(?i)`, `[B-\x{1e942}]`, `")`), whenSaved.patterns},
	{"folded letters", filled(`id.matches(r"(?si:`, "[B-\U0001e942]", `)")`), whenSaved.patterns},
	{"a repeated class", `id.matches(r"^\pL{990}$")`, 0},
	{"optional letters", `id.matches("^` + optionalLetters(490) + `$")`, 0},
}

// eventOf has about size bytes, most of them in long texts. Its list has a value for each hundred bytes.
func eventOf(size int) *domain.Event {
	text := strings.Repeat("1", size/5)
	data := fmt.Sprintf(`{"text":"%s","keyed":{"%[1]s":1},"huge":%[1]s,"wordy":[1.%[1]s],"list":%s}`,
		text, listOf("1", size/100))
	return &domain.Event{Type: "a", Data: []byte(data)}
}

// each runs a test for every item of the list, whatever it gives.
func each(test string) string { return "data.list.all(x, (" + test + ") || true)" }

// shared is a list of one value that holds another twice, which does so too, and so on.
var shared = "[1]" + strings.Repeat(".map(a, dyn([a, a]))", 40)

// dearToRun has expressions that do far more work on eventOf than CEL counts.
var dearToRun = []struct{ name, expression string }{
	{"new patterns", `data.list.all(x, data.list.all(y, "".matches("(" + "a|b{9}") || true))`},
	{"a computed repeat", each(`"".matches("(?:` + strings.Repeat("a", 900) + `){1000}" + "(")`)},
	{"computed classes", each(`"".matches("[" + r"` + strings.Repeat(`\pL`, 90) + `")`)},
	{"computed folding", each(`"".matches("(?i)" + r"[B-\x{1e942}](")`)},
	{"matching nothing", `data.list.all(x, ` + each(`"".matches("(?:a?){1000}b")`) + `)`},
	{"a wide match", each(`data.text.matches("[0-9]{0,20}!")`)},
	{"a leading dot", each(`.matches(data.text, "[0-9]{0,999}!")`)},
	{"free logic", each(strings.Repeat("true&&", 300) + each(strings.Repeat("true&&", 20)+"true"))},
	{"free constants", each(each(listOf("1", 900) + ".exists(y, true)"))},
	{"lists that fail", each(each(`size([1/0, ` + listOf("1", 900)[1:] + `) > 0`))},
	{"sizes", each(`size(string(data.text)) > 0`)},
	{"conversions", each(`timestamp(string(data.text)) > timestamp(0)`)},
	{"copies", `data.list.map(x, bytes(data.text)).size() > 0`},
	{"lookups", each(`data.keyed[data.text] == 1`)},
	{"keys", each(`size({data.text: 1}) == 1`)},
	{"keys on the left", each(`data.keyed == {"a": 1}`)},
	{"keys in a search", `[data.list.map(x, {"a": 1})].all(l, data.keyed in l + l + l + l + l + l + l + l + l + l)`},
	{"wordy numbers", each(`[data.wordy, type(1)].join() == "" || toJSON([data.wordy, type(1)]) == ""`)},
	{"a long needle", `data.text.replace(data.text.substring(size(data.text) / 2) + "2", "") == "" || ` +
		each(`data.text.contains(data.text + "2")`)},
	{"decimals", each(each(`"` + strings.Repeat("%.99e", 10) + `%s".format(` + listOf("1e-300", 10) + `) == ""`))},
	{"time zones", each(each(`timestamp(0).getHours("No/Where") > 0`))},
	{"long sums", `[data.list]` + strings.Repeat(".map(l, l"+strings.Repeat("+[1]", 20)+")", 20) +
		`.all(l, l.all(x, !(2 in l)))`},
	{"a message", shared + `.all(a, size(google.protobuf.ListValue{values: a}) > 0)`},
	{"deep scopes", each(each(nested(`[1].all(y, %[1]s)`, `type(.data) != int`, 40)))},
	{"kept maps", `data.list.map(x, data.list.map(y, dyn(` + nested(`{1: %[1]s}`, "1", 12) + `))).size() > 0`},
	{"kept lists", `data.list.map(x, data.list.map(y, dyn(` +
		nested(`[1,1,1,1,1,1,1,1,1,%[1]s]`, "1", 12) + `))).size() > 0`},
	{"walks", each(`data.list == data.list`)},
	{"walks of maps", `[data.list.map(x, {1: {1: {1: x}}})].all(l, ` + each(`size(l + l) > 0`) + `)`},
	{"errors", each(each(strings.Repeat(`x.trim() == "" || `, 50) + "true"))},
}
