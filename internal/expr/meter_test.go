package expr

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// mostPerStep bounds the bytes that an evaluation allocates for each step of its budget. Most are soon garbage.
const mostPerStep = 600

func TestDearWorkRunsOutOfBudget(t *testing.T) {
	event := eventOf(200_000)
	// The work of each grows faster than the budget, so a small one shows the same and takes less time.
	const budget = 8 * leastBudget
	for _, row := range dearToRun {
		t.Run(row.name, func(t *testing.T) {
			v, err := CompileValue("body", row.expression)
			require.NoError(t, err)
			decoded := decodeEvent(event, true)
			decoded.budget = budget
			assert.Less(t, allocated(func() { _, err = v.run(decoded) }), budget*mostPerStep)
			assert.ErrorIs(t, err, ErrOverBudget)
		})
	}
}

func stepsOf(t *testing.T, expression string, event *domain.Event) int {
	v, err := CompileValue("body", expression)
	require.NoError(t, err, expression)
	decoded := decodeEvent(event, true)
	m := newMeter(decoded)
	_, err = m.run(v.planned, decoded.variables)
	require.NoError(t, err, expression)
	return decoded.budget - m.left()
}

func TestWorkIsPaidForByItsSize(t *testing.T) {
	event := eventOf(200_000)
	for _, row := range []struct {
		expression  string
		least, most int
	}{
		{`data.text == "a" || data.text.startsWith("a")`, 1, 10},
		{`"".matches("a" + "{100}")`, 100, 150},
		{`[1, 2, 3].all(x, !"".matches("a" + "{100}"))`, 100, 200},
		{`[1, 2, 3].all(x, !"".matches(string(x) + "{100}"))`, 300, 450},
		{`[1, 2, 3].all(x, timestamp(0).getHours("Europe/Berlin") == 1)`, stepsPerZone, 2 * stepsPerZone},
		{`data.text.contains(data.text.substring(20000))`, 20_000 * 20_000 / comparedPerStep, 35_000},
		{`[1].all(x, ` + strings.Repeat("true&&", 800) + `true)`, 100, 130},
	} {
		steps := stepsOf(t, row.expression, event)
		assert.GreaterOrEqual(t, steps, row.least, row.expression)
		assert.LessOrEqual(t, steps, row.most, row.expression)
	}
}

func TestMatchingHasABoundBesideTheBudget(t *testing.T) {
	// The text fails at once, but the work is counted as if it did not.
	data := `"` + strings.Repeat(",", 500_000) + `"`
	_, err := valueOf(`data.matches("^a{500}")`, data)
	assert.NoError(t, err)
	_, err = valueOf(`data.matches("^a{500}") || data.matches("^b{500}")`, data)
	assert.ErrorIs(t, err, ErrOverBudget)
}

func TestWritingAResultIsPaidFor(t *testing.T) {
	var err error
	bytes := allocated(func() {
		_, err = valueOf(`[1]`+strings.Repeat(`.map(a, {"l": a, "r": a})`, 12)+
			`.map(a, `+listOf("a", 10)+`).map(a, `+listOf("a", 2)+`)`, "1")
	})
	assert.ErrorIs(t, err, ErrOverBudget)
	assert.Less(t, bytes, mostToSave)
}

func TestAnErrorDoesNotPrintAValue(t *testing.T) {
	for _, expression := range []string{`[?dyn(data)] == []`, `{?1: dyn(data)} == {}`} {
		condition, err := CompileCondition("filter", expression)
		require.NoError(t, err)
		_, err = condition.Holds(Decode(eventOf(1000)))
		assert.EqualError(t, err, "an item that is marked with ? must be optional, not a map")
	}
}

func TestMeteredFunctionsGiveWhatCELDoes(t *testing.T) {
	const summer = `timestamp("2026-07-31T23:30:00Z")`
	for expression, want := range map[string]string{
		summer + `.getHours("Europe/Berlin")`:                           `1`,
		summer + `.getMonth("Europe/Berlin")`:                           `7`,
		summer + `.getMinutes("Asia/Kolkata")`:                          `0`,
		summer + `.getHours("-02:00")`:                                  `21`,
		summer + `.getHours()`:                                          `23`,
		`timestamp("2026-01-01T00:00:00+05:00").getHours("UTC")`:        `19`,
		`duration("90m").getHours()`:                                    `1`,
		nested(`%[1]s + [%[2]d]`, "[]", 12):                             `[11,10,9,8,7,6,5,4,3,2,1,0]`,
		`[[1] + [2] == [1, 2], [1, 2] == [1] + [2], 2 in [1] + [2]]`:    `[true,true,true]`,
		`[([1] + [2])[1], optional.ofNonZeroValue([] + [])]`:            `[2,null]`,
		`["b".matches("^a|b"), "ab".matches("^b"), "".matches("")]`:     `[true,false,true]`,
		`["A".matches("(?i)a"), "a)".matches(r"\Qa)"), "é" in {"é":1}]`: `[true,true,true]`,
	} {
		got, err := valueOf(expression, "1")
		assert.NoError(t, err, expression)
		assert.Equal(t, want, got, expression)
	}
}

func TestOnePassFitsTheBudget(t *testing.T) {
	const item = `{"sku":"A1","n":2,"at":"2026-01-01T00:00:00Z","p":"^A[0-9]+$"}`
	for _, expression := range []string{
		`data.filter(l, l.sku.matches("^A[0-9]+$") && l.sku.matches(l.p))`,
		`data.map(l, timestamp(l.at).getHours("Europe/Berlin"))`,
		`data.map(l, {"id": l.sku.lowerAscii(), "text": "%s: %.2f".format([l.sku, double(l.n) / 100.0])})`,
		`data.map(l, {"A1": "pen", "B2": "ink"}[l.sku])`,
		`data.map(l, l.sku).join(", ").contains("B")`,
	} {
		// The first is the most that gets the least budget.
		for _, n := range []int{62, 1000} {
			_, err := valueOf(expression, listOf(item, n))
			assert.NoError(t, err, "%s on %d", expression, n)
		}
	}
}

func TestIsLarge(t *testing.T) {
	textOf := func(n int) *domain.Event {
		return &domain.Event{Data: fmt.Appendf(nil, "%q", strings.Repeat("a", n-2))}
	}
	assert.False(t, IsLarge(textOf(leastBudget)))
	assert.True(t, IsLarge(textOf(leastBudget+1)))
}

func BenchmarkDearToRun(b *testing.B) {
	largest := eventOf(domain.MaxEventBytes * 3 / 4)
	largest.Attributes = fmt.Appendf(nil, `{"commas":%q}`, strings.Repeat(",", 220_000))
	for _, event := range []*domain.Event{eventOf(9000), largest} {
		for _, row := range dearToRun {
			b.Run(fmt.Sprint(budgetFor(event), "/", row.name), func(b *testing.B) {
				v, err := CompileValue("body", row.expression)
				require.NoError(b, err)
				for b.ReportAllocs(); b.Loop(); {
					_, _ = v.JSON(event, "id")
				}
			})
		}
	}
}
