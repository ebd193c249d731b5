package main

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/tools/internal/noisy"
)

// rule names a promise that the audit checks, as the summary counts its breaches.
type rule string

const (
	lost         rule = "Accepted events lost"
	leftPending  rule = "Deliveries left PENDING"
	sentTwice    rule = "At-most-once requests that came twice"
	wrongHealth  rule = "Health counts that disagree with the log"
	wrongAnswer  rule = "Wrong answers to publishing"
	wrongClaim   rule = "Wrong claims of /readyz or hookline_store_up"
	wrongToNoisy rule = "Wrong answers to the noisy tenant"
)

type finding struct {
	rule   rule
	detail string
}

type report struct {
	findings []finding
	// endings counts deliveries by their status and reason.
	endings map[string]int
	// duplicates counts the requests that a receiver took although it had taken that event before.
	duplicates, requests int
}

func (r *report) note(broken rule, format string, args ...any) {
	r.findings = append(r.findings, finding{broken, fmt.Sprintf(format, args...)})
}

func audit(l ledger) report {
	r := report{endings: map[string]int{}}
	for _, status := range l.answersWhileFull {
		if status != http.StatusServiceUnavailable {
			r.note(wrongAnswer, "publishing answered %d while nothing could be written", status)
		}
	}
	for _, c := range l.claimsWhileDown {
		if c != (claim{http.StatusServiceUnavailable, "0"}) {
			r.note(wrongClaim, "/readyz was %d and hookline_store_up %q while nothing could be written", c.ready, c.storeUp)
		}
	}
	for status, n := range l.answers {
		if status != 0 && status != http.StatusAccepted && status != http.StatusServiceUnavailable {
			r.note(wrongAnswer, "publishing answered %d, %d times", status, n)
		}
	}
	for _, a := range l.accounts {
		r.checkDeliveries(a)
		r.checkArrivals(a)
		r.checkHealth(a)
	}
	r.checkNoise(l.noise)
	return r
}

// checkNoise allows that the noisy tenant is refused or kept waiting. What was accepted must still arrive.
func (r *report) checkNoise(o noisy.Outcome) {
	for _, d := range o.Missing {
		r.note(lost, "the noisy tenant's event %s never reached %s", d.EventID, d.Path)
	}
	for _, answer := range o.Wrong {
		r.note(wrongToNoisy, "%s", answer)
	}
}

func (r *report) checkDeliveries(a account) {
	logged := map[string]bool{}
	for _, d := range a.deliveries {
		logged[d.EventID] = true
		r.endings[d.Status+" "+d.FailureReason]++
		switch {
		case d.Status == "PENDING":
			r.note(leftPending, "delivery %s, after %d attempts", d.ID, d.AttemptCount)
		case d.Status == "SUCCEEDED" && a.arrivals[d.EventID].successes == 0:
			r.note(lost, "delivery %s is SUCCEEDED, but the receiver never took it", d.ID)
		case d.Status != "SUCCEEDED" && a.intermittent:
			r.note(lost, "delivery %s ended %s, although its receiver came back", d.ID, d.FailureReason)
		case d.Status != "SUCCEEDED" && d.FailureReason == "":
			r.note(lost, "delivery %s is %s with no reason", d.ID, d.Status)
		}
	}
	for _, id := range a.accepted {
		if !logged[id] {
			r.note(lost, "event %s has no delivery to %s/%s", id, a.tenant, a.name)
		}
	}
}

func (r *report) checkArrivals(a account) {
	for id, seen := range a.arrivals {
		r.requests += seen.requests
		r.duplicates += max(seen.successes-1, 0)
		if a.tenant == atMostOnce && seen.requests > 1 {
			r.note(sentTwice, "event %s came %d times", id, seen.requests)
		}
	}
}

func (r *report) checkHealth(a account) {
	name, e := a.tenant+"/"+a.name, a.endpoint
	failed := 0
	for _, d := range a.deliveries {
		if d.Status == "FAILED" {
			failed++
		}
	}
	if e.FailureCount != failed {
		r.note(wrongHealth, "%s has failureCount %d, and %d failed deliveries", name, e.FailureCount, failed)
	}
	if least, most := streak(a.deliveries); e.ConsecutiveFailures < least || e.ConsecutiveFailures > most {
		r.note(wrongHealth, "%s has consecutiveFailures %d, and the log gives %d to %d", name, e.ConsecutiveFailures, least, most)
	}
	if a.intermittent && (!e.FailingSince.IsZero() || !e.HeldUntil.IsZero()) {
		r.note(wrongHealth, "%s is still failing or held", name)
	}
	if (e.Status == "DISABLED") != a.doomed {
		r.note(wrongHealth, "%s is %s", name, e.Status)
	}
}

// streak counts the failures since the last success. It is a range because the log does not order what ends in one millisecond.
func streak(deliveries []rig.Delivery) (least, most int) {
	var lastSuccess time.Time
	for _, d := range deliveries {
		if d.Status == "SUCCEEDED" && d.FinishedAt.After(lastSuccess) {
			lastSuccess = d.FinishedAt
		}
	}
	for _, d := range deliveries {
		counts := d.AttemptCount > 0 && slices.Contains([]string{"EXHAUSTED", "GONE", "BLOCKED_ADDRESS", "EXPIRED"}, d.FailureReason)
		if counts && !d.FinishedAt.Before(lastSuccess) {
			if most++; d.FinishedAt.After(lastSuccess) {
				least++
			}
		}
	}
	return least, most
}

func slowest(recoveries []recovery) string {
	var worst recovery
	for _, r := range recoveries {
		worst = recovery{max(worst.publishing, r.publishing), max(worst.delivering, r.delivering)}
	}
	return fmt.Sprintf("%d; at worst publishing after %s, delivering after %s", len(recoveries), worst.publishing, worst.delivering)
}

func (r report) print(out io.Writer, l ledger, took time.Duration) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	row := func(label string, value any) { _, _ = fmt.Fprintf(table, "%s\t%v\n", label, value) }
	row("\nDuration", took.Round(time.Second))
	if len(l.failovers) > 0 {
		row("Failovers", slowest(l.failovers))
		row("Silences", slowest(l.silences))
	} else {
		row("Kills", l.kills)
		row("Of those, during a start", l.killsAtStart)
		row("Times out of space", l.squeezes)
		row("Losses of Temporal's files", l.wipes)
	}
	row("Outages of a receiver", l.outages)
	row("Pauses", l.pauses)
	row("Faults that ended with its endpoint held", l.killsWhileHeld)
	row("Events accepted (202)", l.answers[http.StatusAccepted])
	row("Events refused (503)", l.answers[http.StatusServiceUnavailable])
	row("Events that got no answer", l.answers[0])
	for _, ending := range slices.Sorted(maps.Keys(r.endings)) {
		row("Deliveries "+ending, r.endings[ending])
	}
	row("Requests received", r.requests)
	row("Duplicates of a success (allowed)", r.duplicates)
	row("The noisy tenant", l.noise)
	row("Deliveries due to its healthy endpoints", l.noise.Promised)
	breaches := map[rule]int{}
	for _, f := range r.findings {
		breaches[f.rule]++
	}
	for _, checked := range []rule{lost, leftPending, sentTwice, wrongHealth, wrongAnswer, wrongClaim, wrongToNoisy} {
		row(string(checked), breaches[checked])
	}
	_ = table.Flush()
	for _, f := range r.findings[:min(len(r.findings), 20)] {
		_, _ = fmt.Fprintf(out, "%s: %s\n", f.rule, f.detail)
	}
}
