package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// goal is a target and whether a figure meets it. The zero goal is none.
type goal struct {
	text string
	met  bool
}

func atMost(value, limit float64, unit string) goal {
	return goal{fmt.Sprint(limit, unit), value <= limit}
}

func atLeast(value, limit float64, unit string) goal {
	return goal{fmt.Sprint(limit, unit), value >= limit}
}

type row struct {
	measure, result string
	goal            goal
}

type report []row

func (b *bench) add(measure string, g goal, format string, args ...any) {
	r := row{measure, fmt.Sprintf(format, args...), g}
	b.report = append(b.report, r)
	b.progress("%s: %s", r.measure, r.result)
}

// addRate reports a rate as a multiple of another, if that was measured in this run. A least of zero is no target.
func (b *bench) addRate(measure string, rate, other float64, otherName string, least float64) {
	switch percent := 100 * rate / other; {
	case other == 0:
		b.add(measure, goal{}, "%.0f a second", rate)
	case least == 0:
		b.add(measure, goal{}, "%.0f a second, %.0f%% of %s", rate, percent, otherName)
	default:
		b.add(measure, atLeast(percent, 100*least, "%"), "%.0f a second, %.0f%% of %s", rate, percent, otherName)
	}
}

// addShare reports a rate as a fraction of the bare loop's, against a target of 1/n. An n of zero is no target.
func (b *bench) addShare(measure string, rate, n float64) {
	var g goal
	if b.bareRate == 0 {
		b.add(measure, g, "%.0f a second", rate)
		return
	}
	if n > 0 {
		g = goal{fmt.Sprint("1/", n), rate*n >= b.bareRate}
	}
	b.add(measure, g, "%.0f a second, 1/%.3g of bare", rate, b.bareRate/rate)
}

func (r report) String() string {
	var out strings.Builder
	out.WriteString("| Measure | Result | Target | |\n|---|---|---|---|\n")
	for _, row := range r {
		verdict := ""
		if row.goal.met {
			verdict = "met"
		} else if row.goal.text != "" {
			verdict = "MISSED"
		}
		fmt.Fprintf(&out, "| %s | %s | %s | %s |\n", row.measure, row.result, row.goal.text, verdict)
	}
	return out.String()
}

// percentile is by nearest rank, in milliseconds.
func percentile(samples []time.Duration, p float64) float64 {
	sorted := slices.Sorted(slices.Values(samples))
	return float64(sorted[int(math.Ceil(p/100*float64(len(sorted))))-1]) / float64(time.Millisecond)
}
