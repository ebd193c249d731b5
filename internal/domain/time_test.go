package domain

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestEverySpellingOfAnInstantParsesToIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		instant := time.UnixMilli(rapid.Int64Range(0, 1<<46).Draw(t, "ms")).UTC()
		zone := time.FixedZone("", 15*60*rapid.IntRange(-48, 56).Draw(t, "quarters"))
		layout := rapid.SampledFrom([]string{time.RFC3339Nano, "2006-01-02 15:04:05.000-07:00", "2006-01-02T15:04:05.000000Z0700"}).Draw(t, "layout")
		text := instant.In(zone).Format(layout)
		for _, spelling := range []string{text, strings.ToLower(text), strings.ReplaceAll(text, "+", " "), " " + text + "\n"} {
			got, err := ParseTime("since", spelling)
			require.NoError(t, err, spelling)
			require.Equal(t, instant, got, spelling)
		}
	})
}

func TestParseTime(t *testing.T) {
	for text, want := range map[string]string{
		"2026-01-31":                "2026-01-31T00:00:00.000Z",
		"2026-01-31T09:30 02:00":    "2026-01-31T07:30:00.000Z",
		"2026-01-31T09:30:00-00:00": "2026-01-31T09:30:00.000Z",
		"2016-12-31T23:59:60Z":      "2017-01-01T00:00:00.000Z",
	} {
		got, err := ParseTime("since", text)
		require.NoError(t, err, text)
		require.Equal(t, want, FormatTime(got))
	}
	for text, cause := range map[string]string{
		"2026-01-31T09:30:00":       "no time zone",
		"2026-01-31 09:30":          "no time zone",
		"2026-01-31T09:30:00.123":   "no time zone",
		"2026-02-30":                "RFC 3339",
		"2026-01-31T09:30:61Z":      "RFC 3339",
		"1769851800":                "RFC 3339",
		"0001-01-01":                "out of range",
		"9999-12-31T23:59:59-01:00": "out of range",
	} {
		_, err := ParseTime("since", text)
		require.ErrorContains(t, err, cause, text)
	}
}

func TestAPeriodHoldsExactlyTheIDsMadeInIt(t *testing.T) {
	id, made := NewID()
	rapid.Check(t, func(t *rapid.T) {
		offset := rapid.OneOf(rapid.Int64Range(-2e6, 2e6), rapid.Int64()).Draw(t, "offset")
		edge := made.Add(time.Duration(offset))
		from, _ := Period{Since: edge}.IDs()
		_, to := Period{Until: edge}.IDs()
		require.Equal(t, !made.Before(edge), id >= from)
		require.Equal(t, made.Before(edge), id < to)
	})
}

func TestDurationsSurviveFormatting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := time.Duration(rapid.IntRange(0, 9999).Draw(t, "n")) * rapid.SampledFrom([]time.Duration{1, time.Millisecond, time.Second, time.Hour, Day}).Draw(t, "unit")
		got, err := ParseDuration(FormatDuration(d))
		require.NoError(t, err)
		require.Equal(t, d, got)
	})
}

func FuzzParseTime(f *testing.F) {
	for _, seed := range []string{"2026-01-31", "2026-01-31 09:30:00.5 0200", "9999-12-31t23:59:60z", "7d12h"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseDuration(text); err == nil {
			require.GreaterOrEqual(t, d, time.Duration(0))
		}
		got, err := ParseTime("since", text)
		if err != nil {
			require.True(t, Is(err, BadRequest))
			return
		}
		again, err := time.Parse(time.RFC3339, FormatTime(got))
		require.NoError(t, err)
		require.True(t, again.Equal(got.Truncate(time.Millisecond)))
	})
}
