// Package worker runs the workflows and activities, and the loops that feed them from the store:
// the dispatcher, which starts deliveries, and the sweep, which finds those that went astray.
package worker

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/client"
	sdkworker "go.temporal.io/sdk/worker"
	"golang.org/x/time/rate"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/await"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/mail"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/retention"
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
	pollEvery   = 5 * time.Second
	sweepEvery  = 2 * time.Second
	upkeepEvery = time.Minute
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
	Core      *delivery.Core
	Pruner    retention.Pruner
	Mailer    mail.Mailer
	Egress    *egress.Client
	Metrics   *metrics.Metrics
	Log       *slog.Logger
	// DeliveryURL returns the address of a delivery's page in the dashboard.
	DeliveryURL func(tenantID, deliveryID string) string
	// Alone says that no other process uses the store, and Embedded that Temporal runs in this one.
	Alone, Embedded bool
	// Direct says that the worker makes first attempts itself, with no workflow.
	Direct bool
}

// worker is one process's share of the delivering.
type worker struct {
	cfg        Config
	dispatcher *dispatcher
	startedAt  time.Time
	// health holds the endpoints whose health workflow has news.
	health                                    *fair.Queue
	poll, signals, mails, retention, warnings wakeup
	stopsSeen                                 stopsSeen
	// upkeepWakes spares Temporal its calls where every poll of a pooler is a WakeAll.
	upkeepWakes rate.Sometimes
	// aside holds each loop's bad items.
	aside struct{ starts, health, signals, sweep, mails *aside.List }
	// hasEventKey says that the namespace has the optional search attribute.
	hasEventKey, warnedOfEventKey atomic.Bool
}

func (cfg Config) setAside(loop metrics.Loop) *aside.List {
	return aside.New(loop, cfg.Metrics, cfg.Log)
}

func newWorker(stopping context.Context, cfg Config) *worker {
	w := &worker{
		cfg:         cfg,
		dispatcher:  newDispatcher(stopping, cfg),
		startedAt:   time.Now(),
		health:      fair.NewQueue(nudgers, nil),
		poll:        newWakeup(),
		signals:     newWakeup(),
		mails:       newWakeup(),
		retention:   newWakeup(),
		warnings:    newWakeup(),
		upkeepWakes: rate.Sometimes{Interval: pollEvery},
	}
	w.aside.starts = cfg.setAside(metrics.LoopStarts)
	w.aside.health = cfg.setAside(metrics.LoopHealth)
	w.aside.signals = cfg.setAside(metrics.LoopSignals)
	w.aside.sweep = cfg.setAside(metrics.LoopSweep)
	w.aside.mails = cfg.setAside(metrics.LoopMails)
	return w
}

func init() { sdkworker.SetStickyWorkflowCacheSize(cachedWorkflows) }

// Run works until ctx ends, and then lets the attempts in flight finish. It calls ready once workflows can run.
func Run(ctx context.Context, cfg Config, ready func()) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	w := newWorker(ctx, cfg)
	if err := w.freeOwnSlots(ctx); err != nil {
		return err
	}
	var loops sync.WaitGroup
	w.dispatch(ctx, &loops)
	runner, err := w.startRunner(ctx)
	if err == nil {
		w.driveWorkflows(ctx, &loops)
		ready()
		<-ctx.Done()
	}
	stop()
	loops.Wait()
	if err == nil {
		runner.Stop()
	}
	w.dispatcher.sending.Wait()
	w.revokeWaiting(context.WithoutCancel(ctx))
	return err
}

// freeOwnSlots waits out a store that cannot be written, since it must come before the first grant.
func (w *worker) freeOwnSlots(ctx context.Context) error {
	if w.cfg.Alone {
		return await.Until(ctx, w.cfg.Log, "the store", func() error { return w.cfg.Core.FreeAllSlots(ctx) })
	}
	return nil
}

// dispatch starts the loops that need only the store, so that direct attempts do not wait for Temporal.
func (w *worker) dispatch(ctx context.Context, loops *sync.WaitGroup) {
	d := w.dispatcher
	w.cfg.Core.SetDispatcher(d)
	loops.Go(func() { w.cfg.Store.Listen(ctx, w.cfg.Log, w.wake) })
	for range granters {
		loops.Go(func() { d.serve(ctx, d.needWorkflows) })
		loops.Go(func() { d.serve(ctx, d.needRequests) })
		loops.Go(func() { d.serve(ctx, d.crowded) })
	}
	loops.Go(func() { d.serveFailing(ctx) })
	loops.Go(func() { w.repeat(ctx, "poll", pollEvery, w.poll, w.findWork) })
	loops.Go(func() { w.cfg.Service.Jobs().Serve(ctx) })
	loops.Go(func() { w.repeat(ctx, "certificates", upkeepEvery, w.warnings, w.cfg.Core.WarnOfExpiry) })
}

func (w *worker) startRunner(ctx context.Context) (sdkworker.Worker, error) {
	if err := await.Until(ctx, w.cfg.Log, "Temporal", func() error { return w.setUpNamespace(ctx) }); err != nil {
		return nil, err
	}
	// Eager starts go to a worker on the same client, and each holds a task slot while its receiver answers.
	const slots = delivery.MaxInFlight + 256
	runner := sdkworker.New(w.cfg.Temporal, taskQueue, sdkworker.Options{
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
	runner.RegisterActivity(activities.New(activities.Config{
		Service: w.cfg.Service, Sender: w.dispatcher.sender, Pruner: w.cfg.Pruner, Mailer: w.cfg.Mailer, Temporal: w.cfg.Temporal, Log: w.cfg.Log,
	}))
	runner.RegisterWorkflow(workflows.Delivery)
	runner.RegisterWorkflow(workflows.EndpointHealth)
	runner.RegisterWorkflow(workflows.Mail)
	runner.RegisterWorkflow(workflows.Redeliver)
	runner.RegisterWorkflow(workflows.Retention)
	return runner, runner.Start()
}

// driveWorkflows starts the loops that call Temporal.
func (w *worker) driveWorkflows(ctx context.Context, loops *sync.WaitGroup) {
	n := starters
	if w.cfg.Embedded {
		n = localStarters
	}
	w.dispatcher.starts.open(n + grantsPerTurn)
	for range n {
		loops.Go(func() { w.startWorkflows(ctx) })
	}
	for range nudgers {
		loops.Go(func() { w.nudgeHealth(ctx) })
	}
	loops.Go(func() { w.repeat(ctx, "signals", pollEvery, w.signals, w.sendSignals) })
	loops.Go(func() { w.repeat(ctx, "mails", pollEvery, w.mails, w.startMails) })
	loops.Go(func() { w.repeat(ctx, "sweep", sweepEvery, nil, w.sweep) })
	loops.Go(func() { w.repeat(ctx, "terminations", sweepEvery, nil, w.findStopped) })
	loops.Go(func() { w.repeat(ctx, "upkeep", upkeepEvery, w.retention, w.upkeep) })
}

func (w *worker) wake(wake store.Wake) {
	endpoint := fair.Item{Tenant: wake.TenantUID, ID: wake.EndpointID}
	switch wake.Kind {
	case store.WakeQueue:
		w.dispatcher.wake(endpoint)
	case store.WakeHealth:
		w.health.Add(endpoint)
	case store.WakeSignals:
		w.signals.notify()
	case store.WakeJobs:
		w.cfg.Service.Jobs().Wake(wake.TenantUID)
		// Release 0.2.0 does not say whose job it is.
		if wake.TenantUID == "" {
			w.poll.notify()
		}
	case store.WakeMails:
		w.mails.notify()
	case store.WakeRetention:
		w.retention.notify()
	case store.WakeWarnings:
		w.warnings.notify()
	case store.WakeAll:
		for _, loop := range []wakeup{w.poll, w.signals, w.mails, w.warnings} {
			loop.notify()
		}
		w.upkeepWakes.Do(w.retention.notify)
	}
}
