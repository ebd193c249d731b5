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

func atMost(value, limit float64, text string) goal { return goal{text, value <= limit} }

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

// addRate reports a rate against a target that is a multiple of a baseline, if that was measured in this run.
func (b *bench) addRate(measure string, rate, baseline float64, baselineName string, multiple float64) {
	if baseline == 0 {
		b.add(measure, goal{}, "%.0f a second", rate)
		return
	}
	g := goal{fmt.Sprintf("%.2g × %s", multiple, baselineName), rate >= multiple*baseline}
	b.add(measure, g, "%.0f a second, %.3g × %s", rate, rate/baseline, baselineName)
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
