package main

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/internal/engine"
	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/rig"
)

// baseline runs this program again as a stand-in for Hookline, and measures it under the same load.
func (b *bench) baseline(kind string, lead int64, d time.Duration, timed int) (rate float64, err error) {
	l := &load{bench: b, receiver: b.newReceiver()}
	self, selfErr := os.Executable()
	dir, dirErr := b.tempDir()
	at, err := ports.Free()
	if err = errors.Join(selfErr, dirErr, err); err != nil {
		return 0, err
	}
	process, err := rig.Launch(nil, self, "-serve-baseline", kind, at.String(), l.receiver.url, dir)
	if err != nil {
		return 0, err
	}
	b.atEnd(process.Kill)
	l.lanes = []lane{{client: rig.Client{URL: "http://" + at.String()}, eventType: "bench.0"}}
	if !rig.Until(b.ctx, patience, func() bool {
		_, err := l.lanes[0].client.Do(b.ctx, http.MethodGet, "/", nil)
		return err == nil
	}) {
		return 0, errors.New("the baseline did not start: " + process.Output())
	}
	samples, err := l.latencies(timed, idleGap)
	if err != nil {
		return 0, err
	}
	b.progress("measuring for %s", d)
	began, before := time.Now(), l.accepted.Load()
	if err := errors.Join(l.publish(1, lead, after(d)), l.awaitArrivals()); err != nil {
		return 0, err
	}
	rate = float64(l.accepted.Load()-before) / time.Since(began).Seconds()
	b.add("Baseline: "+kind, goal{}, "%.0f a second; idle latency %.1f / %.1f ms", rate, percentile(samples, 50), percentile(samples, 99))
	return rate, nil
}

func (b *bench) bare() (err error) {
	b.bareRate, err = b.baseline("bare", 0, 5*time.Second, 100)
	return err
}

func (b *bench) stock() (err error) {
	b.stockRate, err = b.baseline("stock", publishers, b.window, 50)
	return err
}

// serveBaseline accepts events at an address and passes each to a receiver: "bare" straight
// from the handler, storing nothing, and "stock" through a workflow with an ordinary activity.
func serveBaseline(ctx context.Context, kind string, args []string) (err error) {
	address, receiver, dir := args[0], rig.Client{URL: args[1]}, args[2]
	pass := func(ctx context.Context, body []byte) error {
		_, err := receiver.Do(ctx, http.MethodPost, "/", body)
		return err
	}
	if kind == "stock" {
		if pass, err = throughTemporal(ctx, dir, pass); err != nil {
			return err
		}
	}
	return http.ListenAndServe(address, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			return
		}
		body, err := io.ReadAll(r.Body)
		if err = errors.Join(err, pass(r.Context(), body)); err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		w.WriteHeader(http.StatusAccepted)
	}))
}

func throughTemporal(ctx context.Context, dir string, post func(context.Context, []byte) error) (func(context.Context, []byte) error, error) {
	quiet := slog.New(slog.DiscardHandler)
	listen, listenErr := ports.Free()
	uiListen, err := ports.Free()
	if err = errors.Join(listenErr, err); err != nil {
		return nil, err
	}
	e, err := engine.StartStock(ctx, engine.Config{Listen: listen, UIListen: uiListen, Namespace: "default", Retention: 72 * time.Hour, Log: quiet}, dir)
	if err != nil {
		return nil, err
	}
	temporal, err := client.Dial(client.Options{HostPort: e.Address, Logger: quiet})
	if err != nil {
		return nil, err
	}
	const name = "baseline"
	w := worker.New(temporal, name, worker.Options{})
	w.RegisterActivityWithOptions(post, activity.RegisterOptions{Name: name})
	w.RegisterWorkflowWithOptions(func(ctx workflow.Context, body []byte) error {
		ctx = workflow.WithStartToCloseTimeout(ctx, time.Minute)
		return workflow.ExecuteActivity(ctx, name, body).Get(ctx, nil)
	}, workflow.RegisterOptions{Name: name})
	return func(ctx context.Context, body []byte) error {
		_, err := temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{TaskQueue: name}, name, body)
		return err
	}, w.Start()
}
