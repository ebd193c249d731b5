// Command faults publishes steadily to flaky receivers while it kills Hookline, runs it out of space, deletes
// Temporal's files, and takes a receiver down and pauses it. With -postgres it instead fails a cluster's
// database over and silences it. A noisy tenant takes what it can throughout. The run then audits the delivery log against
// what the receivers saw.
//
//	go run ./tools/faults [-seed N] [-kills N] [-first-attempt workflow|direct] [-postgres N] [-noise KINDS]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/tools/internal/noisy"
)

func main() {
	var p plan
	flag.Uint64Var(&p.seed, "seed", 1, "seed of the faults' order and timing and of the receivers' answers")
	flag.IntVar(&p.kills, "kills", 50, "how many times to kill the running process; half as many more kills come during its start")
	flag.IntVar(&p.rate, "rate", 40, "events to publish a second")
	flag.StringVar(&p.firstAttempt, "first-attempt", "workflow", "workflow or direct")
	flag.IntVar(&p.databaseFaults, "postgres", 0, "in place of the kills, run a cluster and take its database away this many times")
	flag.StringVar(&p.noise, "noise", noisy.Names(), "what the noisy tenant does; empty for nothing")
	flag.Parse()
	if err := execute(p, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "faults:", err)
		os.Exit(1)
	}
}

func execute(p plan, out io.Writer) error {
	if p.kills < 1 || p.rate < 1 {
		return errors.New("-kills and -rate must be 1 or more")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	binary, err := rig.Build()
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "hookline-faults-")
	if err != nil {
		return err
	}
	began := time.Now()
	l, err := p.run(ctx, binary, dir, out)
	if err != nil {
		return fmt.Errorf("%w\nthe data is kept in %s", err, dir)
	}
	r := audit(l)
	r.print(out, l, time.Since(began))
	if len(r.findings) > 0 {
		return fmt.Errorf("the audit failed with seed %d; the data is kept in %s", p.seed, dir)
	}
	return os.RemoveAll(dir)
}
