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

// segment is the upright extent of a rectangle.
type segment struct {
	Y, Height float64
}

type bar struct {
	tally
	Start time.Time
	X     int

	Good, Bad, Average, Peak segment
}

type chart struct {
	tally
	Span          span
	Spans         []span
	Start, Middle time.Time
	Width         int
	Bars          []bar
	// TopCount and TopTime are the values at the upper edges.
	TopCount int64
	TopTime  time.Duration
}

func drawChart(s span, now time.Time, hours []domain.HourStats) chart {
	c := chart{Span: s, Spans: spans, Start: s.start(now), Width: s.bars * slotWidth, Bars: make([]bar, s.bars)}
	c.Middle = c.Start.Add(time.Duration(s.bars/2) * s.step)
	var busiest int64
	for _, h := range hours {
		// A worker whose clock runs ahead can record an hour that has not begun here.
		b := &c.Bars[min(int(h.Hour.Sub(c.Start)/s.step), s.bars-1)]
		b.add(h)
		c.add(h)
		busiest = max(busiest, b.Attempts())
	}
	c.TopCount = roundUp(busiest)
	c.TopTime = time.Duration(roundUp(c.Slowest.Milliseconds())) * time.Millisecond
	for i := range c.Bars {
		b := &c.Bars[i]
		b.Start, b.X = c.Start.Add(time.Duration(i)*s.step), i*slotWidth
		b.Good = rise(plotHeight, b.Succeeded, c.TopCount)
		b.Bad = rise(b.Good.Y, b.Failed, c.TopCount)
		if b.Attempts() > 0 {
			b.Average = rise(plotHeight, max(1, int64(b.Mean())), int64(c.TopTime))
			b.Peak = rise(plotHeight, int64(b.Slowest), int64(c.TopTime))
		}
	}
	return c
}

// rise draws value upward from base.
func rise(base float64, value, top int64) segment {
	if value == 0 {
		return segment{Y: base}
	}
	height := max(leastBar, math.Round(plotHeight*float64(value)/float64(top)))
	return segment{Y: base - height, Height: height}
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
