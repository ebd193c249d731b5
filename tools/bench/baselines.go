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

// baseline measures something other than Hookline under the same load.
func (l *load) baseline(url string, lead int64, d time.Duration) (rate float64, err error) {
	l.lanes = []lane{{client: rig.Client{URL: url}, eventType: "bench.0"}}
	samples, err := l.latencies(50, idleGap)
	if err != nil {
		return 0, err
	}
	l.progress("measuring for %s", d)
	began, before := time.Now(), l.accepted.Load()
	if err := errors.Join(l.publish(1, lead, after(d)), l.awaitArrivals()); err != nil {
		return 0, err
	}
	rate = float64(l.accepted.Load()-before) / time.Since(began).Seconds()
	l.add("Baseline: "+l.name, goal{}, "%.0f a second; idle latency %.1f / %.1f ms", rate, percentile(samples, 50), percentile(samples, 99))
	return rate, nil
}

// bare has the publishers post straight to the receiver.
func (b *bench) bare() (err error) {
	l := &load{bench: b, receiver: b.newReceiver()}
	b.bareRate, err = l.baseline(l.receiver.url, 0, 5*time.Second)
	return err
}

// stock runs this program again as an untuned Temporal behind an HTTP handler.
func (b *bench) stock() (err error) {
	l := &load{bench: b, receiver: b.newReceiver()}
	self, selfErr := os.Executable()
	dir, dirErr := b.tempDir()
	at, err := ports.Free()
	if err = errors.Join(selfErr, dirErr, err); err != nil {
		return err
	}
	process, err := rig.Launch(nil, self, "-serve-stock", at.String(), l.receiver.url, dir)
	if err != nil {
		return err
	}
	b.atEnd(process.Kill)
	url := "http://" + at.String()
	if !rig.Until(b.ctx, patience, func() bool {
		_, err := rig.Client{URL: url}.Do(b.ctx, http.MethodGet, "/", nil)
		return err == nil
	}) {
		return errors.New("the baseline did not start: " + process.Output())
	}
	_, err = l.baseline(url, publishers, b.window)
	return err
}

// serveStock passes each event to a receiver through a workflow with one ordinary activity.
func serveStock(ctx context.Context, address string, receiver rig.Client, dir string) error {
	pass, err := throughTemporal(ctx, dir, func(ctx context.Context, body []byte) error {
		_, err := receiver.Do(ctx, http.MethodPost, "/", body)
		return err
	})
	if err != nil {
		return err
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
	cfg := engine.Config{Listen: listen, UIListen: uiListen, Namespace: "default", Retention: 72 * time.Hour, Log: quiet}
	if _, err := engine.StartStock(ctx, cfg, dir); err != nil {
		return nil, err
	}
	temporal, err := client.Dial(client.Options{HostPort: cfg.Address(), Logger: quiet})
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
