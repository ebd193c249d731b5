package filter

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/lanes"
)

func input(data, attributes string) *Input {
	return &Input{Event: &domain.Event{Type: "invoice.paid", Data: []byte(data), Attributes: []byte(attributes)}}
}

var runner = NewRunner(lanes.New())

// checked is an expression that may be saved.
type checked string

func compile(t require.TestingT, expression string) checked {
	require.NoError(t, Check(expression), expression)
	return checked(expression)
}

func (c checked) on(in *Input) Result {
	_ = runner.Run(context.Background(), in, string(c))
	result, _ := in.Result(string(c))
	return result
}

func TestMatches(t *testing.T) {
	for _, row := range []struct {
		expression, data, attributes string
		want                         bool
	}{
		{``, `1`, ``, true},
		{`data.amount > 100`, `{"amount":101}`, ``, true},
		{`data.amount > 100`, `{"amount":100.5}`, ``, true},
		{`data.amount > 100`, `{"amount":1e999}`, ``, true},
		{`data.amount > 100`, `{"amount":100}`, ``, false},
		{`data.amount > 100`, `{"amount":"101"}`, ``, false},
		{`data.amount > 100`, `{"amount":null}`, ``, false},
		{`data.amount > 100`, `{}`, ``, false},
		{`data.amount > 100`, `[101]`, ``, false},
		{`data.amount != 100`, `{}`, ``, false},
		{`!(data.amount > 100)`, `{}`, ``, false},
		{`!has(data.amount)`, `{}`, ``, true},
		{`data.amount > 100 || data.vip`, `{"vip":true}`, ``, true},
		{`data.amount == 100`, `{"amount":1.0e2}`, ``, true},
		{`data.amount in [1, 2]`, `{"amount":2.0}`, ``, true},
		{`data.amount == null`, `{"amount":null}`, ``, true},
		{`double(data.amount) * 1.5 > 100.0`, `{"amount":70}`, ``, true},
		{`1 / data.n == 1`, `{"n":0}`, ``, false},
		{`data.id == 9007199254740993`, `{"id":9007199254740993}`, ``, true},
		{`data.id == 9007199254740993`, `{"id":9007199254740992}`, ``, false},
		{`data.id == 18446744073709551615u`, `{"id":18446744073709551615}`, ``, true},
		{`data.id == 18446744073709551615u`, `{"id":18446744073709551614}`, ``, false},
		{`data.vip`, `{"vip":true}`, ``, true},
		{`data.vip`, `{"vip":"true"}`, ``, false},
		{`data["a-b"][1].c == "é"`, `{"a-b":[0,{"c":"\u00e9"}]}`, ``, true},
		{`data.lines.exists(l, l.sku.matches("^A[0-9]+$"))`, `{"lines":[{"sku":"B1"},{"sku":"A1"}]}`, ``, true},
		{`timestamp(data.at) > timestamp("2026-01-01T00:00:00Z")`, `{"at":"2026-02-01T00:00:00+01:00"}`, ``, true},
		{`type == "invoice.paid"`, `1`, ``, true},
		{`type.startsWith("invoice.") && data.type == "card"`, `{"type":"card"}`, ``, true},
		{`type(data.id) == string`, `{"id":"7"}`, ``, true},
		{`data.kinds.exists(type, type == "card")`, `{"kinds":["card"]}`, ``, true},
		{`data.kinds.exists(eventType, eventType == type)`, `{"kinds":["card"]}`, ``, false},
		{`attributes.region == "eu"`, `1`, `{"region":"eu"}`, true},
		{`attributes.region == "eu"`, `1`, ``, false},
		{`size(attributes) == 0`, `1`, ``, true},
	} {
		assert.Equal(t, row.want, compile(t, row.expression).on(input(row.data, row.attributes)).Matched, "%s on %s", row.expression, row.data)
	}
}

func TestCompileSaysWhatIsWrongAndWhere(t *testing.T) {
	list := "[1" + strings.Repeat(",1", 30) + "]"
	for _, row := range []struct {
		expression, cause string
		line, column      int
	}{
		{`data.amount >`, "Syntax error", 1, 14},
		{`data.amount = 1`, "Syntax error", 1, 13},
		{"true &&\n  amount > 1", "amount", 2, 3},
		{`eventType == "a"`, "eventType", 1, 1},
		{`type > 1`, "overload", 1, 6},
		{`data.a.nothing()`, "nothing", 1, 15},
		{`1 + 1`, "not true or false", 1, 1},
		{`type`, "not true or false", 1, 1},
		{`type.matches("(")`, "regexp", 1, 1},
		{list + ".all(a, " + list + ".all(b, " + list + ".all(c, a == c)))", "cost limit", 1, 1},
		{strings.Repeat("(", 100) + "true" + strings.Repeat(")", 100), "recursion", 1, 1},
		{strings.Repeat(" ", expr.MaxCondition) + "true", "2048", 0, 0},
	} {
		err := Check(row.expression)
		if assert.ErrorContains(t, err, row.cause, row.expression) {
			details := domain.AsError(err).Details
			assert.Equal(t, []any{"filter", row.line, row.column}, []any{details.Field, details.Line, details.Column}, row.expression)
		}
	}
}

// largest returns a list of the item that all but fills an event, and ends with last.
func largest(item, last string) string {
	return `{"lines":[` + strings.Repeat(item+",", (domain.MaxEventBytes-100)/(len(item)+1)) + last + `]}`
}

func TestOnePassOverAnyEventFitsTheBudget(t *testing.T) {
	for _, row := range []struct{ expression, data string }{
		{`data.lines.exists(l, l.sku == "A")`, `{"lines":[` + strings.Repeat(`{"sku":"B"},`, 1500) + `{"sku":"A"}]}`},
		{`data.lines.exists(l, l.sku == "A")`, largest(`{"sku":"B"}`, `{"sku":"A"}`)},
		{`data.lines.filter(l, l.n > 1 && l.sku.startsWith("A")).size() == 1`, largest(`{"sku":"B","n":2}`, `{"sku":"A","n":2}`)},
		{`data.lines.filter(x, x > 0).size() > 1`, largest(`1`, `2`)},
		// This is the most that still gets the least budget.
		{`data.lines.filter(x, x >= data.least).size() > 1`, `{"least":1,"lines":[1` + strings.Repeat(",1", 382) + `]}`},
		{`data.lines.map(l, l.sku).exists(s, s in ["A", "C"])`, largest(`{"sku":"B"}`, `{"sku":"A"}`)},
	} {
		assert.True(t, compile(t, row.expression).on(input(row.data, "")).Matched, row.expression)
	}
}

func TestAFilterOverItsBudgetGivesUp(t *testing.T) {
	ones := func(n int) *Input { return input("[1"+strings.Repeat(",1", n-1)+"]", "") }
	f := compile(t, `data.all(x, data.all(y, x == y))`)
	small, large, unfit := ones(20), ones(200), input(`1`, "")
	require.Equal(t, []bool{true, false, false}, []bool{f.on(small).Matched, f.on(large).Matched, f.on(unfit).Matched})
	require.Equal(t, []bool{false, true, false}, []bool{f.on(small).GaveUp(), f.on(large).GaveUp(), f.on(unfit).GaveUp()})
	require.True(t, f.on(ones(20)).Matched, "each event has the whole budget")
}

func BenchmarkTheLargestBudget(b *testing.B) {
	data := largest(`1`, `"`+strings.Repeat("x", 50)+`"`)
	for name, expression := range map[string]string{
		"one pass": `data.lines.exists(x, x == 2)`,
		"loops":    `data.lines.all(x, data.lines.all(y, true))`,
		"doubling": `[data.lines[data.lines.size() - 1]]` + strings.Repeat(`.map(a, a + a)`, 40) + `.size() == 1`,
		"building": `data.lines.map(x, [x` + strings.Repeat(",1", 900) + `]).size() > 0`,
	} {
		b.Run(name, func(b *testing.B) {
			f := compile(b, expression)
			for b.ReportAllocs(); b.Loop(); {
				f.on(input(data, ""))
			}
		})
	}
}

// Each expression is true, and small enough to finish if the limit misses it.
func TestTheCostLimitCountsWhatOperatorsWalkAndBuild(t *testing.T) {
	data := `{"word":"abcdefghij","few":[1` + strings.Repeat(",1", 199) + `],"deep":[[1` + strings.Repeat(",1", 5000) + `]],"text":"` + strings.Repeat("x", 100_000) + `"}`
	for _, expression := range []string{
		`[data.word]` + strings.Repeat(`.map(a, a + a)`, 20) + `.size() == 1`,
		`[data.few]` + strings.Repeat(`.map(a, a + a)`, 18) + `.all(a, !(2 in a))`,
		`[data.word]` + strings.Repeat(`.map(a, [a, a])`, 24) + `.all(a, a == a)`,
		`[data.word]` + strings.Repeat(`.map(a, {1: a, 2: a})`, 23) + `.all(a, a in [a])`,
		`data.deep[0].all(x, data.deep == data.deep)`,
		`data.deep[0].all(x, !(2 in data.deep[0]))`,
		`data.few.map(x, data.text + "y").size() > 0`,
		`data.deep[0].map(x, [x` + strings.Repeat(",1", 500) + `]).size() > 0`,
		`data.deep[0].all(x, size(data.text) > 0)`,
		`data.deep[0].all(x, !data.text.contains("y"))`,
		`data.deep[0].all(x, !data.text.matches("x+y"))`,
		`data.deep[0].all(x, data.text <= data.text)`,
	} {
		f, err := checked(expression), Check(expression)
		assert.False(t, err == nil && f.on(input(data, "")).Matched, expression)
	}
	for _, expression := range []string{
		`data.text != "" && size(data.text) > 0 && "text" in data`,
		`data.deep == data.deep && 1 in data.deep[0]`,
		`data.few.filter(x, x == data.few[0]).map(x, x + x).size() == 200`,
	} {
		assert.True(t, compile(t, expression).on(input(data, "")).Matched, expression)
	}
}

func TestResultsOutlastTheDecodedEvent(t *testing.T) {
	in, one, two := input(`1`, ""), compile(t, `data == 1`), compile(t, `data == 2`)
	require.True(t, one.on(in).Matched)
	in.Event.Data = []byte(`2`)
	require.True(t, one.on(in).Matched, "it is not run again")
	require.True(t, two.on(in).Matched, "another filter decodes the event again")
}

func TestWholeNumbersCompareExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.Int64().Draw(t, "limit")
		n := limit + rapid.Int64Range(-2, 2).Draw(t, "offset")
		require.Equal(t, n > limit, compile(t, fmt.Sprint("data > ", limit)).on(input(fmt.Sprint(n), "")).Matched)
	})
}

func FuzzFilter(f *testing.F) {
	f.Add(`data.a.all(x, x > 1) || type in attributes`, `{"a":[2,"3"]}`)
	f.Fuzz(func(t *testing.T, expression, data string) {
		compiled, err := checked(expression), Check(expression)
		if err != nil {
			require.Equal(t, "filter", domain.AsError(err).Details.Field)
			return
		}
		require.NotPanics(t, func() { compiled.on(input(data, data)) })
	})
}

func TestAStoredFilterThatCannotBeAffordedGivesUp(t *testing.T) {
	doubling := checked(`[1]` + strings.Repeat(`.map(x,{x:x})`, 24) + `.size()>0`)
	require.Error(t, Check(string(doubling)))
	require.True(t, doubling.on(input(`1`, "")).GaveUp())
}

func TestFiltersThatRunOutOfTimeStayUndecided(t *testing.T) {
	in := input(`1`, "")
	require.NoError(t, runner.Run(t.Context(), in, `data == 1`))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, runner.Run(ended, in, `data == 1`, `data == 2`), context.Canceled)
	_, firstKnown := in.Result(`data == 1`)
	_, secondKnown := in.Result(`data == 2`)
	require.Equal(t, []bool{true, false}, []bool{firstKnown, secondKnown})
}
