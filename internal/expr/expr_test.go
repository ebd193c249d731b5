package expr

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func valueOf(expression, data string) (string, error) {
	v, err := CompileValue("body", expression)
	if err != nil {
		return "", err
	}
	at := time.Date(2026, 1, 15, 9, 30, 0, 0, time.UTC)
	text, err := v.JSON(&domain.Event{Type: "invoice.paid", Data: []byte(data), Attributes: []byte(`{"region":"eu"}`), OccurredAt: at}, "evt_1")
	return string(text), err
}

func TestValues(t *testing.T) {
	const huge = "123456789012345678901234567890"
	for _, row := range []struct{ expression, data, want string }{
		{`{"z": type, "a": id, "m": occurredAt, "b": attributes.region}`, `1`, `{"z":"invoice.paid","a":"evt_1","m":"2026-01-15T09:30:00.000Z","b":"eu"}`},
		{`[data]`, `{"z":19.90,"a":[1e2,"\u00e9<"],"m":` + huge + `}`, `[{"z":19.90,"a":[1e2,"\u00e9<"],"m":` + huge + `}]`},
		{`data.map(x, x)`, `[9007199254740993,18446744073709551615,-9223372036854775808,` + huge + `]`, `[9007199254740993,18446744073709551615,-9223372036854775808,` + huge + `]`},
		{`[data.n + 1, string(data.huge), double(data.n) > 1.0]`, `{"n":9007199254740993,"huge":` + huge + `}`, `[9007199254740994,"` + huge + `",true]`},
		{`data.map(k, k) + {"y": 1, "b": 2, "x": 3}.map(k, k)`, `{"z":1,"a":2,"m":3}`, `["z","a","m","y","b","x"]`},
		{`[double(data) / 100.0, 2.0, 1e21, null, b"a", duration("90s"), {}, []]`, `4250`, `[42.5,2,1e+21,null,"YQ==","90s",{},[]]`},
		{`{?"a": data.?a, ?"b": data.?b, "c": data.?c.orValue(0), "d": [data.?d]}`, `{"a":1}`, `{"a":1,"c":0,"d":[null]}`},
		{`{1: "one", 2: "two"}[data]`, `2`, `"two"`},
		{`"%s paid $%.2f".format([data.name.trim().upperAscii(), data.total])`, `{"name":" ada ","total":19.9}`, `"ADA paid $19.90"`},
		{`data.split(",").map(s, s.substring(0, 1).lowerAscii()).join("-").replace("-", "\"")`, `"Ab,Cd"`, `"a\"c"`},
		{`{"payload": toJSON({"b": data, "a": 1})}`, `"x"`, `{"payload":"{\"b\":\"x\",\"a\":1}"}`},
		{`data.lines.map(l, {"sku": l.sku, "n": l.n * 2})`, `{"lines":[{"n":1,"sku":"A"},{"n":2,"sku":"B"}]}`, `[{"sku":"A","n":2},{"sku":"B","n":4}]`},
		{`["Hi " + data.?name.orValue("you"), data.?l.orValue([]).map(x, x), "a" in data.?l.or(data.?m).orValue([]), data.?l.value().exists(x, x == 1)]`, `{"l":[1]}`, `["Hi you",[1],false,true]`},
		{`[data.a == data.a, data.a == data.b, data.a in [data.a], "%s".format([data.a])]`, `{"a":` + huge + `,"b":` + huge + `1}`, `[true,false,true,"` + huge + `"]`},
		{`[optional.ofNonZeroValue(data.o), optional.ofNonZeroValue(data.l)]`, `{"o":{},"l":[]}`, `[null,null]`},
		{`[data.s.matches("^a{1,64}$"), matches(data.s, data.p), data.s.matches("b")]`, `{"s":"aa","p":"a+"}`, `[true,true,false]`},
		{`data == {"b": [1], "a": null}`, `{"a":null,"b":[1]}`, `true`},
	} {
		got, err := valueOf(row.expression, row.data)
		assert.NoError(t, err, row.expression)
		assert.Equal(t, row.want, got, row.expression)
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for expression, cause := range map[string]string{
		`{"a": data.`:                   "body is not valid at line 1",
		"{\n  \"a\": amount}":           "line 2, column 8",
		`type(data)`:                    "gives a type",
		strings.Repeat(" ", 8192) + "1": "8192",
		`{"a": data.missing}`:           "no such key: missing",
		`{1: 2}`:                        "only strings as keys",
		`{data: 2}`:                     "key cannot be a map",
		`"%s".format([{1: 2}])`:         "only strings as keys",
		`[1.0 / 0.0]`:                   "not finite",
		`[type(data)]`:                  "cannot be written as JSON",
		`data.n * 9223372036854775807`:  "overflow",
		`data.n.trim()`:                 "overload",
	} {
		_, err := valueOf(expression, `{"n":2}`)
		assert.ErrorContains(t, err, cause, expression)
	}
}

var largeEvent = `{"text":"` + strings.Repeat("x", 500_000) + `","list":["a"` + strings.Repeat(`,"a"`, 100_000) + `]}`

// Each would take gigabytes or hours if its bound missed it.
var bombs = []string{
	`data.text.replace("x", data.text)`,
	`data.text.replace("", data.text)`,
	`data.list.join(data.text)`,
	`data.list.map(a, data.text).join()`,
	`data.list.map(a, data)`,
	`"%s".format([data.list.map(a, data)])`,
	`"%.999999999f".format([1.0])`,
	`toJSON([1]` + strings.Repeat(`.map(a, [a, a])`, 28) + `)`,
	`[1]` + strings.Repeat(`.map(a, {"l": a, "r": a})`, 50),
	`data.list.map(a, data.text.upperAscii())`,
	`data.list.map(a, data.text.split(""))`,
	`data.list.all(a, toJSON([data, data, data]) == "" || true)`,
	`data.list.all(a, toJSON([data, type(a)]) == "" || true)`,
	`data.list.all(a, data.text.substring(9999999) == "" || true)`,
	`data.list.all(a, data.list.all(b, true))`,
	`[1]` + strings.Repeat(`.map(a, dyn(optional.of([a, a])))`, 50) + `.all(a, a == a)`,
	`data.text.matches("` + strings.Repeat(`[a-z]{0,999}`, 4) + `!")`,
	`data.text.matches("` + strings.Repeat(`[a-z]{0,999}`, 4) + `" + "!")`,
}

func TestCostAndOutputAreBounded(t *testing.T) {
	for _, expression := range bombs {
		_, err := valueOf(expression, largeEvent)
		if assert.Error(t, err, expression) {
			assert.Regexp(t, `more than 2 MiB|over its budget|precision`, err.Error(), expression)
		}
	}
	for _, expression := range []string{`{"all": data}`, `toJSON(data)`, `data.list.join(", ")`, `data.list.map(a, {"v": a.upperAscii()})`, `data.text.replace("x", "yz")`} {
		_, err := valueOf(expression, largeEvent)
		assert.NoError(t, err, expression)
	}
}

func BenchmarkBombs(b *testing.B) {
	for i, expression := range bombs {
		b.Run(fmt.Sprint(i), func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				_, _ = valueOf(expression, largeEvent)
			}
		})
	}
}

func FuzzValue(f *testing.F) {
	f.Add(`{"a": data.?a.orValue(toJSON(data).split("")), type: [id, occurredAt]}`, `{"a":[2,"3",{}]}`)
	f.Add(`data`, `{"a":[2,"3 ]}`)
	f.Fuzz(func(t *testing.T, expression, data string) {
		if text, err := valueOf(expression, data); err == nil && json.Valid([]byte(data)) {
			require.True(t, json.Valid([]byte(text)), text)
		}
	})
}
