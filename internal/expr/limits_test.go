package expr

import (
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestTypesThatGrowAreRefused(t *testing.T) {
	for _, expression := range []string{
		`[1]` + strings.Repeat(`.map(x,{x:x})`, 24) + `.size()>0`,
		`[[]]` + strings.Repeat(`.map(x,{x:x})`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,true,{x:x}).filter(x,true)`, 12) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,[[[[[[x]]]]]])`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,.type({x:x}))`, 24) + `.size()>0`,
		`[1]` + strings.Repeat(`.map(x,optional.of({x:x}))`, 24) + `.size()>0`,
		nested(`[{x:x}].all(x,%[1]s)`, `true`, 20),
	} {
		_, err := CompileCondition("filter", expression)
		require.ErrorContains(t, err, "more than 32 parts", expression)
		assert.Equal(t, domain.Details{Field: "filter", Line: 1, Column: 1, Limit: 32}, domain.AsError(err).Details)
	}
}

func TestTypesThatAreDecidedLateDoNotGrow(t *testing.T) {
	doubling := nested(`v%[2]d=={v%[3]d:v%[3]d}&&%[1]s`, `true`, 24)
	for _, source := range []string{`[]`, `{}`, `[null.value()]`, `[data.?a["b"].value()]`, `(data+[])`} {
		_, err := CompileCondition("filter", nested(source+`.all(v%[2]d,%[1]s)`, doubling, 25))
		assert.NoError(t, err, source)
	}
}

// These bound what compiling allocates, which follows its time closely: a megabyte is one or two milliseconds.
const (
	mostToSave = 48 << 20
	mostToLoad = 5 * mostToSave
)

func TestCompilingIsBounded(t *testing.T) {
	for _, row := range dearToCompile {
		t.Run(row.name, func(t *testing.T) {
			var err error
			assert.Less(t, allocated(func() { _, _ = LoadValue(row.expression) }), mostToLoad)
			assert.Less(t, allocated(func() { _, err = CompileValue("body", row.expression) }), mostToSave)
			if row.limit == 0 {
				require.NoError(t, err)
				return
			}
			require.ErrorContains(t, err, strconv.Itoa(row.limit))
			assert.True(t, domain.Is(err, domain.BadRequest))
			assert.Equal(t, domain.Details{Field: "body", Line: 1, Column: 1, Limit: row.limit}, domain.AsError(err).Details)
		})
	}
}

func TestLimitsLieAboveWhatPeopleWrite(t *testing.T) {
	for _, expression := range []string{
		filled("{", `'a':data.?a.orValue('')+'x','b':data.l.map(l,{'n':l.n*2,'t':[l.t[0]]}),`, "}"),
		filled("{", `'a':data.a,`, "}"),
		filled("data.n in [", "1,", "]"),
		filled("", "data.a=='b'||", "false"),
		nested(`type=="%[2]d"?"a":%[1]s`, `"b"`, 60),
		nested(`{"a":[%[1]s]}`, "data", 25),
		nested(`data.s.matches(r"(?i)^%[2]d[\p{L}\p{N}а-я._-]{1,64}@[a-z0-9.-]{1,253}$")||%[1]s`, "false", 12),
	} {
		_, err := CompileValue("body", expression)
		assert.NoError(t, err, expression)
	}
}

func TestAStoredExpressionHasWiderLimits(t *testing.T) {
	event := Decode(&domain.Event{Type: "a", Data: []byte("1")})
	for _, expression := range []string{
		`[1]` + strings.Repeat(`.map(x,{x:x})`, 11) + `.size()>0`,
		deepList(40) + `.size()>0`,
		`!type.matches("` + strings.Repeat("a{1000}", 50) + `")`,
		`optional.of(1)` + strings.Repeat(`.optMap(x,x)`, 9) + `.hasValue()||true`,
	} {
		_, err := CompileCondition("filter", expression)
		require.Positive(t, domain.AsError(err).Details.Limit, expression)
		condition, err := LoadCondition(expression)
		require.NoError(t, err, expression)
		holds, err := condition.Holds(event)
		assert.True(t, holds, "%s: %v", expression, err)
	}
}

func TestAStoredExpressionKeepsItsSyntax(t *testing.T) {
	for expression, want := range map[string]string{`[,]`: `[]`, `{,}`: `{}`} {
		v, err := LoadValue(expression)
		require.NoError(t, err, expression)
		got, err := v.JSON(eventOf(1000), "id")
		require.NoError(t, err, expression)
		assert.Equal(t, want, string(got))
	}
}

func TestAStoredExpressionMayBeUnaffordable(t *testing.T) {
	expression := `type.matches("(?:` + strings.Repeat("a", 2000) + `){1000}")`
	_, err := LoadCondition(expression)
	assert.ErrorIs(t, err, ErrUnaffordable)
	_, err = LoadValue(expression)
	assert.ErrorIs(t, err, ErrUnaffordable)
	assert.EqualError(t, err,
		"its regular expressions have a size of more than 200000; use fewer or smaller repeats and classes")

	_, err = LoadValue("1 +")
	assert.ErrorContains(t, err, "line 1, column 4")
	assert.NotErrorIs(t, err, ErrUnaffordable)
}

func TestSizeFollowsTheHeap(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		// The second collection empties the pools.
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, expression := range []string{
		`data.amount > 100`,
		`data.lines.exists(l, l.sku.matches("^A[0-9]+$"))`,
		filled("'", "é", "'"),
		filled("[", "1,", "]"),
		filled("[", "data.a,", "]"),
		filled("[", "id+id,", "]"),
		filled("[", "data[id],", "]"),
		filled("[", "data.map(x,x),", "]"),
		nested(`id.matches("%[2]d")||%[1]s`, "true", 300),
		`id.matches("` + strings.Repeat("a{1000}", 20) + `")`,
		`id.matches(r"` + strings.Repeat(`\pL`, 50) + `")`,
		`id.matches(r"` + strings.Repeat(`[ab]\d`, 1000) + `")`,
	} {
		load := func() *Value {
			v, err := LoadValue(expression)
			require.NoError(t, err)
			_, _ = v.JSON(eventOf(1000), "id")
			return v
		}
		size := load().Size()
		kept := make([]*Value, 1+(2<<20)/size)
		before := live()
		for i := range kept {
			kept[i] = load()
		}
		measured := (live() - before) / int64(len(kept))
		runtime.KeepAlive(kept)
		assert.LessOrEqual(t, measured, size, "%.40s", expression)
		assert.Less(t, size, 8*measured, "%.40s", expression)
	}
}

func BenchmarkDearToCompile(b *testing.B) {
	for _, row := range dearToCompile {
		b.Run(row.name, func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				_, _ = CompileValue("body", row.expression)
			}
		})
	}
}

func BenchmarkDearToLoad(b *testing.B) {
	for name, expression := range map[string]string{
		"the former parser": filled(strings.Repeat("[", 30)+"[,],", "-1,", strings.Repeat("]", 30)),
		"overloads":         filled("data.map(x,[", "x"+strings.Repeat("[x]", 60)+",", "])"),
		"unknown names":     filled("[", "abcdefgh,", "]"),
		"deep types":        "[" + strings.Repeat(deepList(30)+",", 60) + "]",
		"repeats":           `id.matches("` + strings.Repeat("a{1000}", 195) + `")`,
		"folded ranges":     `id.matches(r"(?i)` + strings.Repeat(`[B-\x{1e942}]`, 31) + `")`,
	} {
		b.Run(name, func(b *testing.B) {
			for b.ReportAllocs(); b.Loop(); {
				_, _ = LoadValue(expression)
			}
		})
	}
}
