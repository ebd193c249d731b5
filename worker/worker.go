// Package worker runs the workflows and activities, and the loops that feed them from the store:
// the dispatcher, which starts deliveries, and the sweep, which finds those that went astray.
package worker

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/workflows"
)

const (
	taskQueue = "hookline"
	// starters is how many workflows are being started at once, which must cover the way to Temporal and back.
	starters = 16
	// localStarters keep an embedded Temporal busy. More would only queue inside it, and take the CPU from publishing.
	localStarters = 6
	nudgers       = 4
	// pollEvery is the net under the wakes.
	pollEvery  = 5 * time.Second
	sweepEvery = 2 * time.Second
	// callTimeout bounds one call to Temporal, retries within the client included.
	callTimeout = 10 * time.Second
	// cachedWorkflows bounds the memory that waiting workflows take in the worker.
	cachedWorkflows = 1024
)

// Config is what the worker works with.
type Config struct {
	Temporal  client.Client
	Namespace string
	Store     *store.Store
	Service   *service.Service
	Egress    *egress.Client
	Log       *slog.Logger
	// Alone says that no other process uses the store, and Embedded that Temporal runs in this one.
	Alone, Embedded bool
}

// worker is one process's share of the delivering.
type worker struct {
	cfg Config
	// queues holds the endpoints that may have a delivery to start, and health those whose health workflow has news.
	queues, health        *turns
	poll, signals, chores bell
	stopsSeen             stopsSeen
}

func init() { sdkworker.SetStickyWorkflowCacheSize(cachedWorkflows) }

// Run works until ctx ends, and then lets the attempts in flight finish. It calls ready once deliveries can leave.
func Run(ctx context.Context, cfg Config, ready func()) error {
	w := &worker{cfg: cfg, queues: newTurns(), health: newTurns(), poll: newBell(), signals: newBell(), chores: newBell()}
	if err := w.prepare(ctx); err != nil {
		return err
	}
	// Eager starts go to a worker on the same client, and each holds a task slot while its receiver answers.
	const slots = service.MaxInFlight + 256
	runner := sdkworker.New(cfg.Temporal, taskQueue, sdkworker.Options{
		MaxConcurrentWorkflowTaskExecutionSize:  slots,
		MaxConcurrentLocalActivityExecutionSize: slots,
		MaxConcurrentActivityExecutionSize:      slots,
		MaxConcurrentWorkflowTaskPollers:        8,
		MaxConcurrentActivityTaskPollers:        4,
		// A dead worker's waiting workflows go to the others this soon.
		StickyScheduleToStartTimeout: 2 * time.Second,
		// A starved process can hold a workflow task past the default second without any deadlock.
		DeadlockDetectionTimeout: 8 * time.Second,
		WorkerStopTimeout:        profile.MaxTimeout + 10*time.Second,
	})
	runner.RegisterActivity(activities.New(cfg.Service, cfg.Egress, cfg.Log))
	runner.RegisterWorkflow(workflows.Delivery)
	runner.RegisterWorkflow(workflows.EndpointHealth)
	runner.RegisterWorkflow(workflows.Redeliver)
	runner.RegisterWorkflow(workflows.Retention)
	if err := runner.Start(); err != nil {
		return err
	}
	defer runner.Stop()

	var loops sync.WaitGroup
	loops.Go(func() { cfg.Store.Listen(ctx, cfg.Log, w.wake) })
	n := starters
	if cfg.Embedded {
		n = localStarters
	}
	for range n {
		loops.Go(func() { w.dispatch(ctx) })
	}
	for range nudgers {
		loops.Go(func() { w.nudgeHealth(ctx) })
	}
	loops.Go(func() { w.repeat(ctx, "poll", pollEvery, w.poll, w.findWork) })
	loops.Go(func() { w.repeat(ctx, "signals", pollEvery, w.signals, w.sendSignals) })
	loops.Go(func() { w.repeat(ctx, "chores", pollEvery, w.chores, cfg.Service.RunChores) })
	loops.Go(func() { w.repeat(ctx, "sweep", sweepEvery, nil, w.sweep) })
	loops.Go(func() { w.repeat(ctx, "terminations", sweepEvery, nil, w.findStopped) })
	loops.Go(func() { w.repeat(ctx, "upkeep", time.Minute, nil, w.upkeep) })
	ready()
	loops.Wait()
	return nil
}

func (w *worker) wake(wake store.Wake) {
	switch wake.Kind {
	case store.WakeQueue:
		w.queues.add(wake.EndpointID)
	case store.WakeHealth:
		w.health.add(wake.EndpointID)
	case store.WakeSignals:
		w.signals.ring()
	case store.WakeChores:
		w.chores.ring()
	case store.WakeAll:
		w.poll.ring()
		w.signals.ring()
		w.chores.ring()
	}
}

// bell remembers one ring until it is heard.
type bell chan struct{}

func newBell() bell { return make(bell, 1) }

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// repeat runs step until it has no more to do, and again at each interval or ring. Of a run of failures it logs the first.
func (w *worker) repeat(ctx context.Context, name string, interval time.Duration, b bell, step func(context.Context) (more bool, err error)) {
	for failing := false; ctx.Err() == nil; {
		more, err := step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			w.cfg.Log.Warn("a background loop is failing and will keep trying", "loop", name, "error", err)
		}
		if failing = err != nil; failing {
			pause(ctx, time.Second, nil)
		} else if !more {
			pause(ctx, interval, b)
		}
	}
}

func pause(ctx context.Context, d time.Duration, b bell) {
	select {
	case <-ctx.Done():
	case <-b:
	case <-time.After(d):
	}
}
