package main

import (
	"errors"
	"flag"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/tools/internal/noisy"
)

var noise = flag.String("noise", noisy.Names(), "what the noisy tenant does in the short runs")

func TestShortRunLosesNothing(t *testing.T) {
	testkit.Program(t, "prlimit")
	for _, mode := range []string{"workflow", "direct"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			l := runSoundly(t, plan{seed: 1, kills: 3, rate: 20, firstAttempt: mode})
			require.Equal(t, []int{4, 1, 1, 3, 1, 1}, []int{l.kills, l.killsAtStart, l.wipes, l.squeezes, l.outages, l.pauses})
			require.NotEmpty(t, l.answersWhileFull)
		})
	}
}

func TestAClusterGetsOverAFailoverAndASilence(t *testing.T) {
	l := runSoundly(t, plan{seed: 1, databaseFaults: 2, rate: 8, firstAttempt: "workflow"})
	require.Equal(t, []int{1, 1, 6}, []int{len(l.failovers), len(l.silences), len(l.claimsWhileDown)})
	require.Positive(t, l.answers[http.StatusServiceUnavailable])
}

func runSoundly(t *testing.T, p plan) ledger {
	binary, began := testkit.Binary(t), time.Now()
	p.noise = *noise
	l, err := p.run(t.Context(), binary, t.TempDir(), t.Output())
	if errors.Is(err, rig.ErrNotInstalled) {
		testkit.Lacking(t, err.Error())
	}
	require.NoError(t, err)
	r := audit(l)
	r.print(t.Output(), l, time.Since(began))
	require.Empty(t, r.findings)
	for _, a := range l.accounts {
		require.NotEmpty(t, a.accepted)
		require.NotEmpty(t, a.arrivals)
	}
	if strings.Contains(p.noise, noisy.Crowd.Name) {
		require.Positive(t, l.noise.Promised)
	}
	return l
}

func soundLedger() ledger {
	return ledger{answers: map[int]int{0: 1, 202: 4, 503: 1}, answersWhileFull: []int{503}, accounts: []account{{
		receiverSpec: receiverSpec{tenant: atMostOnce},
		accepted:     []string{"a", "b", "c", "d"},
		arrivals:     map[string]arrival{"a": {1, 0}, "b": {1, 1}, "c": {1, 0}},
		endpoint:     rig.Endpoint{Status: "ACTIVE", FailureCount: 3, ConsecutiveFailures: 1},
		deliveries: []rig.Delivery{
			{EventID: "a", Status: "FAILED", FailureReason: "EXHAUSTED", AttemptCount: 1, FinishedAt: time.Unix(1, 0)},
			{EventID: "b", Status: "SUCCEEDED", AttemptCount: 1, FinishedAt: time.Unix(2, 0)},
			{EventID: "c", Status: "FAILED", FailureReason: "EXHAUSTED", AttemptCount: 1, FinishedAt: time.Unix(3, 0)},
			{EventID: "d", Status: "FAILED", FailureReason: "INTERRUPTED", FinishedAt: time.Unix(4, 0)},
		},
	}}}
}

func TestAuditCatchesADoctoredLedger(t *testing.T) {
	require.Empty(t, audit(soundLedger()).findings)
	for name, c := range map[string]struct {
		broken rule
		doctor func(*ledger, *account)
	}{
		"an event with no delivery":    {lost, func(_ *ledger, a *account) { a.accepted = append(a.accepted, "e") }},
		"a success that never arrived": {lost, func(_ *ledger, a *account) { delete(a.arrivals, "b") }},
		"a success that was refused":   {lost, func(_ *ledger, a *account) { a.arrivals["b"] = arrival{1, 0} }},
		"a failure with no reason":     {lost, func(_ *ledger, a *account) { a.deliveries[3].FailureReason = "" }},
		"a pending delivery":           {leftPending, func(_ *ledger, a *account) { a.deliveries = append(a.deliveries, rig.Delivery{Status: "PENDING"}) }},
		"a repeated request":           {sentTwice, func(_ *ledger, a *account) { a.arrivals["a"] = arrival{2, 0} }},
		"a failure counted twice":      {wrongHealth, func(_ *ledger, a *account) { a.endpoint.FailureCount++ }},
		"a streak too long":            {wrongHealth, func(_ *ledger, a *account) { a.endpoint.ConsecutiveFailures++ }},
		"a streak too short":           {wrongHealth, func(_ *ledger, a *account) { a.endpoint.ConsecutiveFailures-- }},
		"a dead endpoint left active":  {wrongHealth, func(_ *ledger, a *account) { a.doomed = true }},
		"an outage that was not outlasted": {lost, func(_ *ledger, a *account) {
			a.intermittent, a.accepted, a.deliveries, a.endpoint.FailureCount, a.endpoint.ConsecutiveFailures = true, nil, a.deliveries[:1], 1, 1
		}},
		"a hold that outlasts its outage": {wrongHealth, func(_ *ledger, a *account) {
			a.intermittent, a.accepted, a.deliveries, a.endpoint = true, nil, nil, rig.Endpoint{HeldUntil: time.Unix(1, 0)}
		}},
		"a 202 on a full disk": {wrongAnswer, func(l *ledger, _ *account) { l.answersWhileFull[0] = 202 }},
		"ready on a standby":   {wrongClaim, func(l *ledger, _ *account) { l.claimsWhileDown = []claim{{200, "0"}} }},
		"up while silent":      {wrongClaim, func(l *ledger, _ *account) { l.claimsWhileDown = []claim{{503, "1"}} }},
		"a 500":                {wrongAnswer, func(l *ledger, _ *account) { l.answers[500] = 1 }},
		"a noisy tenant's event that never arrived": {lost, func(l *ledger, _ *account) {
			l.noise.Missing = []noisy.Delivery{{EventID: "e", Path: "/crowd/1"}}
		}},
		"a 500 for the noisy tenant": {wrongToNoisy, func(l *ledger, _ *account) {
			l.noise.Wrong = []string{"POST /events: 500"}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			l := soundLedger()
			c.doctor(&l, &l.accounts[0])
			findings := audit(l).findings
			require.Len(t, findings, 1)
			require.Equal(t, c.broken, findings[0].rule)
		})
	}
}

func TestDuplicatesAreCountedAndAllowedWhereThereAreRetries(t *testing.T) {
	l := soundLedger()
	l.accounts[0].tenant, l.accounts[0].arrivals["b"] = retrying, arrival{4, 3}
	r := audit(l)
	require.Empty(t, r.findings)
	require.Equal(t, 2, r.duplicates)
}
