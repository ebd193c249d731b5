package dashboard

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// The charts' own units. The style sheet stretches them to any size, and labels are HTML so that they do not stretch.
const (
	plotHeight = 100
	slotWidth  = 10
	// leastBar keeps one failure among thousands of successes visible.
	leastBar = 2
)

// span is a stretch of time that ends with the present hour, cut into equal bars.
type span struct {
	Name, Label string
	bars        int
	step        time.Duration
}

var spans = []span{{"24h", "24 hours", 24, time.Hour}, {"7d", "7 days", 28, 6 * time.Hour}, {"30d", "30 days", 30, domain.Day}}

func spanNamed(name string) span {
	return spans[max(0, slices.IndexFunc(spans, func(s span) bool { return s.Name == name }))]
}

func (s span) start(now time.Time) time.Time {
	return now.Truncate(time.Hour).Add(time.Hour - time.Duration(s.bars)*s.step)
}

// tally sums up attempts.
type tally struct {
	Succeeded, Failed int64
	Slowest, total    time.Duration
}

func (t *tally) add(h domain.HourStats) {
	t.Succeeded += int64(h.Succeeded)
	t.Failed += int64(h.Failed)
	t.total += h.Total
	t.Slowest = max(t.Slowest, h.Slowest)
}

// Attempts counts both outcomes.
func (t tally) Attempts() int64 { return t.Succeeded + t.Failed }

// Mean is the average time of an attempt.
func (t tally) Mean() time.Duration { return t.total / time.Duration(max(1, t.Attempts())) }

// SuccessRate rounds down, so that it says 100% only if nothing failed.
func (t tally) SuccessRate() string {
	return fmt.Sprintf("%g%%", float64(t.Succeeded*1000/max(1, t.Attempts()))/10)
}

// layer is one rectangle of a bar. Class names its colour.
type layer struct {
	Class     string
	Y, Height float64
}

type bar struct {
	Start  time.Time
	X      int
	Title  string
	Layers [2]layer
}

type legendEntry struct{ Class, Text string }

// plot is one of the two figures.
type plot struct {
	// Top is the value at the upper edge, and Summary what a screen reader says.
	Caption, Top, Summary string
	Legend                [2]legendEntry
	Bars                  []bar
}

type chart struct {
	tally
	Span          span
	Spans         []span
	Start, Middle time.Time
	Width         int
	Plots         []plot
}

func drawChart(s span, now time.Time, hours []domain.HourStats) chart {
	c := chart{Span: s, Spans: spans, Start: s.start(now), Width: s.bars * slotWidth}
	c.Middle = c.Start.Add(time.Duration(s.bars/2) * s.step)
	tallies := make([]tally, s.bars)
	var busiest int64
	for _, h := range hours {
		// A worker whose clock runs ahead can record an hour that has not begun here.
		t := &tallies[min(int(h.Hour.Sub(c.Start)/s.step), s.bars-1)]
		t.add(h)
		c.add(h)
		busiest = max(busiest, t.Attempts())
	}
	topCount, topTime := roundUp(busiest), time.Duration(roundUp(c.Slowest.Milliseconds()))*time.Millisecond
	c.Plots = []plot{
		c.draw("Attempts", number(topCount), tallies, tally.counts, func(t tally) [2]layer {
			good := rise("good", plotHeight, t.Succeeded, topCount)
			return [2]layer{good, rise("bad", good.Y, t.Failed, topCount)}
		}),
		c.draw("Response time", elapsed(topTime), tallies, tally.times, func(t tally) [2]layer {
			return [2]layer{rise("peak", plotHeight, int64(t.Slowest), int64(topTime)), rise("mean", plotHeight, max(1, int64(t.Mean())), int64(topTime))}
		}),
	}
	return c
}

func (t tally) counts() [2]legendEntry {
	return [2]legendEntry{{"good", number(t.Succeeded) + " succeeded"}, {"bad", number(t.Failed) + " failed"}}
}

func (t tally) times() [2]legendEntry {
	return [2]legendEntry{{"mean", elapsed(t.Mean()) + " average"}, {"peak", elapsed(t.Slowest) + " slowest"}}
}

func (c chart) draw(caption, top string, tallies []tally, legend func(tally) [2]legendEntry, layers func(tally) [2]layer) plot {
	title := func(t tally) string { return legend(t)[0].Text + ", " + legend(t)[1].Text }
	p := plot{Caption: caption, Top: top, Legend: legend(c.tally), Summary: fmt.Sprintf("%s in the last %s: %s", caption, c.Span.Label, title(c.tally))}
	for i, t := range tallies {
		if t.Attempts() > 0 {
			p.Bars = append(p.Bars, bar{Start: c.Start.Add(time.Duration(i) * c.Span.step), X: i * slotWidth, Title: title(t), Layers: layers(t)})
		}
	}
	return p
}

// rise draws value upward from base.
func rise(class string, base float64, value, top int64) layer {
	if value == 0 {
		return layer{Class: class, Y: base}
	}
	height := max(leastBar, math.Round(plotHeight*float64(value)/float64(top)))
	return layer{Class: class, Y: base - height, Height: height}
}

// roundUp returns a round number to end an axis with.
func roundUp(n int64) int64 {
	for unit := int64(1); ; unit *= 10 {
		for _, factor := range []int64{2, 3, 4, 6, 8, 10} {
			if factor*unit >= n {
				return factor * unit
			}
		}
	}
}
