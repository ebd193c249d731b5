package delivery_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
)

// Two workers, one of each kind, do anything in any order. After each move the store must agree
// with the model, and once the faults stop every delivery must end.
func TestAnyInterleavingKeepsThePromises(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		seen := map[string]int{}
		for seed := range uint64(24) {
			s := newSimulation(d, seed, seen)
			func() {
				defer func() {
					if t.Failed() {
						t.Logf("seed %d, after %v", seed, s.story)
					}
				}()
				for range 120 {
					s.move()
					s.check()
				}
				s.settle()
			}()
		}
		for _, what := range []string{"direct", "handover", "parked", "reset", "swept", "held", "extra", "INTERRUPTED", "EXHAUSTED", "TERMINATED", "ENDPOINT_DISABLED", "ERASED"} {
			require.NotZero(t, seen[what], "no seed came to %s", what)
		}
	})
}

// simulation plays the workers and Temporal for one endpoint.
type simulation struct {
	model
	random  *rand.Rand
	workers [2]*simulatedWorker
	// running holds each delivery's workflow, parked those that wait for a signal, and runs every run so far.
	running map[string]domain.Run
	parked  map[string]bool
	runs    []domain.Run
	// lost holds the requests of workers that have crashed. Their receivers may still be working on them.
	lost  []exchange
	story []string
	seen  map[string]int
}

type simulatedWorker struct {
	*delivery.Core
	room   delivery.Room
	grants []delivery.Grant
	open   []exchange
	// fresh holds the direct requests of the turn that has just committed.
	fresh []*delivery.Request
}

func (w *simulatedWorker) Room(string) delivery.Room { return w.room }

func (w *simulatedWorker) Uncrowded() {}

func (w *simulatedWorker) Dispatch(_ store.EndpointRef, g delivery.Grants) {
	w.grants, w.fresh = append(w.grants, g.Workflows...), append(w.fresh, g.Requests...)
}

func newSimulation(d *deployment, seed uint64, seen map[string]int) *simulation {
	s := &simulation{random: rand.New(rand.NewPCG(seed, 0)), running: map[string]domain.Run{}, parked: map[string]bool{}, seen: seen}
	profile := "twice"
	if s.retries, s.concurrency, s.ordered = 1, 1+s.random.IntN(3), seed%4 == 3; seed%3 == 0 {
		profile, s.retries, s.disableAfter = "once", 0, 3
	}
	s.line = d.newLine(profile, service.EndpointChange{MaxConcurrency: domain.Some(s.concurrency), Ordered: domain.Some(s.ordered)})
	if s.ordered {
		s.concurrency = 1
	}
	s.boot(0)
	s.boot(1)
	if seed%3 == 1 && !s.ordered {
		s.beginWithAnOutage()
	}
	return s
}

// beginWithAnOutage leaves deliveries that have earned an extra attempt, which chance alone seldom does.
func (s *simulation) beginWithAnOutage() {
	w := s.workers[1]
	for i := range domain.FailingAfter + 1 {
		s.publishOne()
		s.grant(w)
		g := takeAny(s, &w.grants)
		s.start(w, g)
		s.begin(w, g.Run)
		x, ok := takeAny(s, &w.open), i == domain.FailingAfter
		s.answered(x, ok)
		must(w.Record(s.t.Context(), x.Request, s.line.answered(map[bool]int{true: 200, false: 500}[ok])))
	}
	s.judge()
}

// boot replaces a worker with one that remembers nothing.
func (s *simulation) boot(i int) {
	if s.workers[i] != nil {
		s.lost = append(s.lost, s.workers[i].open...)
	}
	s.workers[i] = &simulatedWorker{Core: s.open(i).Core(), room: delivery.Room{Direct: i == 0, Workflows: 2, Requests: 2}}
	s.workers[i].SetDispatcher(s.workers[i])
}

func pick[T any](s *simulation, from []T) T { return from[s.random.IntN(len(from))] }

func takeAny[T any](s *simulation, from *[]T) T {
	i := s.random.IntN(len(*from))
	taken := (*from)[i]
	*from = slices.Delete(*from, i, i+1)
	return taken
}

func (s *simulation) move() {
	i := s.random.IntN(2)
	w := s.workers[i]
	type move struct {
		name     string
		weight   int
		possible bool
		do       func()
	}
	var deck []move
	for _, m := range []move{
		{"publish", 5, len(s.deliveries) < 8, s.publishOne},
		{"grant", 8, true, func() { s.grant(w) }},
		{"start", 10, len(w.grants) > 0, func() { s.start(w, takeAny(s, &w.grants)) }},
		{"begin", 10, len(s.running) > 0, func() { s.begin(w, s.anyRunning()) }},
		{"begin any run", 2, len(s.runs) > 0, func() { s.begin(w, pick(s, s.runs)) }},
		{"answer", 10, len(w.open) > 0, func() { s.answer(w, takeAny(s, &w.open), s.random.IntN(5) < 2) }},
		{"abandon", 1, len(w.open) > 0, func() { s.abandon(w, takeAny(s, &w.open)) }},
		{"crash", 1, true, func() { s.boot(i) }},
		{"crash in mid-request", 3, len(w.open) > 0, func() { s.boot(i); s.pass(backoff) }},
		{"lose Temporal", 1, true, func() { clear(s.running) }},
		{"wait", 3, true, func() { s.pass(pick(s, []time.Duration{time.Second, backoff})) }},
		{"sweep", 3, true, func() { s.sweep(w) }},
		{"redeliver", 2, len(s.deliveries) > 0, func() { s.redeliver(w, pick(s, s.deliveries)) }},
		{"erase", 1, len(s.deliveries) > 2, func() { s.erase(pick(s, s.deliveries)) }},
		{"reset", 1, len(s.runs) > 0, func() { s.reset(w, pick(s, s.runs)) }},
		{"cancel", 1, len(s.running) > 0, func() { s.cancel(w, s.anyRunning()) }},
		{"disable", 1, true, func() { require.NoError(s.t, s.setStatus(domain.Disabled)); s.disable() }},
		{"enable", 4, s.disabled || s.earnedDisable, s.enable},
		{"pause", 1, true, func() { s.pause(true) }},
		{"resume", 6, s.paused, func() { s.pause(false) }},
		{"judge", 2, true, s.judge},
	} {
		if m.possible {
			deck = append(deck, slices.Repeat([]move{m}, m.weight)...)
		}
	}
	m := pick(s, deck)
	s.story = append(s.story, fmt.Sprint(m.name, "@", i))
	s.pass(time.Millisecond)
	m.do()
	s.sendFresh(w)
	if s.endpoint().Held() {
		s.seen["held"]++
	}
	for _, d := range s.deliveries {
		s.seen[string(d.reason)]++
	}
}

func (s *simulation) anyRunning() domain.Run {
	return s.running[pick(s, slices.Sorted(maps.Keys(s.running)))]
}

func (s *simulation) publishOne() {
	event := s.publish(1)[0]
	s.published(must(s.scope.Deliveries(s.t.Context(), service.DeliveryQuery{EventID: event.ID}, domain.Page{Limit: 1})).Items[0].ID)
}

func (s *simulation) grant(w *simulatedWorker) {
	w.Dispatch(store.EndpointRef{}, must(w.Grant(s.t.Context(), s.id, w.room)))
}

func (s *simulation) send(w *simulatedWorker, r *delivery.Request) {
	if r.Delivery.Extra {
		s.seen["extra"]++
	}
	w.open = append(w.open, s.left(r, slices.Concat(s.workers[0].open, s.workers[1].open, s.lost)))
}

func (s *simulation) sendFresh(w *simulatedWorker) {
	for _, r := range w.fresh {
		require.Zero(s.t, s.find(r.Delivery.ID).attempts+s.find(r.Delivery.ID).schedule, "only a first attempt is direct")
		s.send(w, r)
		s.seen["direct"]++
	}
	w.fresh = nil
}

func (s *simulation) start(w *simulatedWorker, g delivery.Grant) {
	id := g.Run.DeliveryID
	if _, runs := s.running[id]; g.Parked && !runs {
		require.NoError(s.t, w.Revoke(s.t.Context(), g.Run))
	} else if !g.Parked {
		s.running[id], s.runs = g.Run, append(s.runs, g.Run)
	}
	delete(s.parked, id)
}

func (s *simulation) begin(w *simulatedWorker, run domain.Run) {
	d := s.find(run.DeliveryID)
	if run.ResetRun != "" && run != s.running[d.id] {
		return // Temporal ends a reset run before it starts another.
	}
	r, step, err := w.Begin(s.t.Context(), run)
	require.NoError(s.t, err)
	if r != nil {
		s.send(w, r)
		return
	}
	if step == failed(domain.Interrupted) && d.status == domain.Pending {
		require.True(s.t, d.unrecorded && s.retries == 0, "only an at-most-once request that may have left is interrupted")
		s.failed(d, domain.Interrupted)
	}
	if run == s.running[d.id] && step.Kind == delivery.StepPark {
		s.parked[d.id] = true
		s.seen["parked"]++
	} else if run == s.running[d.id] && step.Kind != delivery.StepRetry {
		delete(s.running, d.id)
	}
}

func (s *simulation) answer(w *simulatedWorker, x exchange, ok bool) {
	attempt, grants := s.line.answered(map[bool]int{true: 200, false: 500}[ok]), len(w.grants)
	if !ok && s.random.IntN(3) == 0 {
		attempt.StatusCode, attempt.RetryAfter = 503, time.Millisecond
	}
	attempt.ResponseBody = "an echo"
	s.answered(x, ok)
	// The answer to a commit can be lost.
	for range 1 + s.random.IntN(2) {
		must(w.Record(s.t.Context(), x.Request, attempt))
	}
	if x.Delivery.Stage == domain.Direct && !ok && len(w.grants) > grants {
		s.seen["handover"]++
	}
}

func (s *simulation) abandon(w *simulatedWorker, x exchange) {
	require.NoError(s.t, w.Abandon(s.t.Context(), x.Request))
	if x.schedule == x.of.schedule {
		x.of.unrecorded = false
	}
}

func (s *simulation) sweep(w *simulatedWorker) {
	for _, d := range must(s.read().Overdue(s.now(), 1000)) {
		if d.EndpointID != s.id {
			continue
		}
		run, runs := s.running[d.ID]
		require.NoError(s.t, w.Reconcile(s.t.Context(), d, delivery.Workflow{Run: run, Running: runs}))
		s.sendFresh(w)
		s.seen["swept"]++
	}
	for _, signal := range must(s.read().Signals(10_000)) {
		delete(s.parked, signal.DeliveryID)
	}
}

func (s *simulation) redeliver(w *simulatedWorker, d *modelled) {
	err := s.store.Write(s.t.Context(), s.id, func(tx *store.Tx) error { return w.Redeliver(tx, s.id, d.id) })
	require.True(s.t, err == nil && !d.erased || d.erased && domain.Is(err, domain.Conflict), "%v", err)
	s.redelivered(d)
}

func (s *simulation) erase(d *modelled) {
	require.NoError(s.t, s.scope.EraseEvent(s.t.Context(), must(s.read().Delivery(d.id)).EventID))
	if d.erased = true; d.status == domain.Pending {
		s.failed(d, domain.Erased)
	}
}

func (s *simulation) reset(w *simulatedWorker, run domain.Run) {
	run.ResetRun = fmt.Sprint("reset-", len(s.story))
	s.running[run.DeliveryID] = run
	delete(s.parked, run.DeliveryID)
	s.redelivered(s.find(run.DeliveryID))
	s.begin(w, run)
	s.seen["reset"]++
}

func (s *simulation) cancel(w *simulatedWorker, run domain.Run) {
	if d := s.find(run.DeliveryID); d.status == domain.Pending && run.Owns(s.delivery(run)) {
		s.failed(d, domain.Terminated)
	}
	require.NoError(s.t, w.Terminate(s.t.Context(), run))
	delete(s.running, run.DeliveryID)
}

func (s *simulation) enable() {
	require.NoError(s.t, s.setStatus(domain.Active))
	s.disabled, s.earnedDisable, s.streak = false, false, 0
}

func (s *simulation) pause(paused bool) {
	s.setPaused(paused)
	s.paused = paused
}

func (s *simulation) judge() {
	if s.doDuties(); s.earnedDisable {
		s.disable()
	}
}

// settle stops the faults. A parked workflow then moves only when it is signalled.
func (s *simulation) settle() {
	s.judge()
	s.enable()
	s.pause(false)
	for round := 0; s.count(domain.Pending) > 0; round++ {
		require.Less(s.t, round, 60, "a delivery is stuck")
		s.judge()
		for _, w := range s.workers {
			s.sweep(w)
			s.grant(w)
			s.sendFresh(w)
			for len(w.grants) > 0 {
				s.start(w, takeAny(s, &w.grants))
				s.sendFresh(w)
			}
			for _, id := range slices.Sorted(maps.Keys(s.running)) {
				if !s.parked[id] {
					s.begin(w, s.running[id])
				}
			}
			for s.sendFresh(w); len(w.open) > 0; s.sendFresh(w) {
				s.answer(w, takeAny(s, &w.open), true)
			}
		}
		s.pass(backoff)
	}
	s.check()
}
