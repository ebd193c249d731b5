// Command bench measures the real binary over HTTP with its default settings, beside two
// baselines in the same run. docs/performance.md explains the method. It needs Linux.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

type scenario struct {
	name string
	run  func(*bench) error
}

// Later scenarios give their figures as ratios of the first four.
var scenarios = []scenario{
	{"bare", (*bench).bare},
	{"stock", (*bench).stock},
	{"sustained", byWorkflow.of((*bench).sustained)},
	{"direct", direct.of((*bench).sustained)},
	{"steady", byWorkflow.of((*bench).steady)},
	{"steady-direct", direct.of((*bench).steady)},
	{"transformed", withSettings("Delivered with a transformation, direct", `{"transform":{"body":"{'kind': type, 'id': id, 'data': data}"}}`)},
	{"ed25519", withSettings("Delivered with Ed25519, direct", `{"signing":"ed25519"}`)},
	{"single", (*bench).single},
	{"batch", (*bench).batch},
	{"svix", (*bench).svix},
	{"wide", (*bench).wide},
	{"slow", (*bench).slow},
	{"hanging", (*bench).hanging},
	{"outages", byWorkflow.of((*bench).outages)},
	{"outages-direct", direct.of((*bench).outages)},
	{"neighbours", byWorkflow.of((*bench).neighbours)},
	{"neighbours-direct", direct.of((*bench).neighbours)},
	{"backlog", (*bench).backlog},
	{"endpoints", (*bench).manyEndpoints},
	{"import", (*bench).importing},
	{"search", (*bench).searching},
	{"search-postgres", (*bench).searchingPostgres},
	{"retries", (*bench).waitingRetries},
	{"postgres", byWorkflow.of((*bench).postgres)},
	{"postgres-direct", direct.of((*bench).postgres)},
	{"distant", byWorkflow.of((*bench).distant)},
	{"distant-direct", direct.of((*bench).distant)},
	{"tenfold", byWorkflow.of((*bench).tenfold)},
	{"tenfold-direct", direct.of((*bench).tenfold)},
}

// bench is one run.
type bench struct {
	ctx      context.Context
	binary   string
	window   time.Duration
	profiles string
	drainAll bool

	trials           []trial
	trialsOnPostgres bool

	// name and cleanups belong to the present scenario.
	name     string
	cleanups []func()

	bareRate      float64
	sustainedRate map[mode]float64
	report        report
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	var names []string
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	b := &bench{ctx: ctx, sustainedRate: map[mode]float64{}}
	only := flag.String("only", strings.Join(names, ","), "scenarios to run")
	flag.DurationVar(&b.window, "window", 20*time.Second, "how long a delivery rate is measured")
	flag.StringVar(&b.profiles, "cpu-profiles", "", "folder for a CPU profile of each scenario")
	flag.BoolVar(&b.drainAll, "drain-all", false, "also deliver the backlogs that some scenarios leave")
	kinds := flag.String("kinds", allTrials(), "what the neighbours scenarios set the quiet tenant beside")
	flag.BoolVar(&b.trialsOnPostgres, "kinds-on-postgres", false, "run the neighbours scenarios on PostgreSQL")
	stock := flag.Bool("serve-stock", false, "used by the benchmark itself")
	flag.Parse()
	if *stock {
		return serveStock(ctx, flag.Arg(0), rig.Client{URL: flag.Arg(1)}, flag.Arg(2))
	}
	chosen := strings.Split(*only, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("there is no scenario %q; choose from %s", name, strings.Join(names, ", "))
		}
	}
	if b.trials, err = chooseTrials(*kinds); err != nil {
		return err
	}
	fmt.Fprintln(os.Stderr, "building the binary")
	if b.binary, err = rig.Build(); err != nil {
		return err
	}
	for _, s := range scenarios {
		if slices.Contains(chosen, s.name) && ctx.Err() == nil {
			err = errors.Join(err, b.play(s))
		}
	}
	fmt.Printf("\n%d cores, %s, 1 KB events, %d publishers\n\n%s", runtime.NumCPU(), runtime.Version(), publishers, b.report)
	return err
}

func (b *bench) play(s scenario) error {
	b.name, b.cleanups = s.name, nil
	defer func() {
		for _, cleanup := range slices.Backward(b.cleanups) {
			cleanup()
		}
	}()
	if err := s.run(b); errors.Is(err, rig.ErrNotInstalled) {
		b.add(s.name, goal{}, "skipped: PostgreSQL is not installed")
	} else if err != nil {
		b.progress("FAILED: %v", err)
		return fmt.Errorf("%s: %w", s.name, err)
	}
	return nil
}

func (b *bench) atEnd(cleanup func()) { b.cleanups = append(b.cleanups, cleanup) }

func (b *bench) progress(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "%s %-15s  %s\n", time.Now().Format(time.TimeOnly), b.name, fmt.Sprintf(format, args...))
}

func (b *bench) pause(d time.Duration) {
	select {
	case <-b.ctx.Done():
	case <-time.After(d):
	}
}
