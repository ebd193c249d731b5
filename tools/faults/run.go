package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/tools/internal/noisy"
)

const settlePatience = 5 * time.Minute

// plan is what the flags choose. The seed fixes the faults, but not where the scheduler lets them land.
type plan struct {
	seed         uint64
	kills, rate  int
	firstAttempt string
	// databaseFaults is above zero for a run on PostgreSQL.
	databaseFaults int
	// noise names the kinds of it, with commas between them.
	noise string
}

// trial is one run of a plan.
type trial struct {
	ledger
	server *rig.Server
	// cluster is nil for a run on SQLite.
	cluster   *cluster
	publisher *publisher
	receivers []*receiver
	neighbour *noisy.Neighbour
	random    *rand.Rand
	// startTook is how long the latest start took.
	startTook time.Duration
}

func (p plan) run(ctx context.Context, binary, dir string, out io.Writer) (_ ledger, err error) {
	kinds, err := noisy.Choose(p.noise)
	if err != nil {
		return ledger{}, err
	}
	t := &trial{random: rand.New(rand.NewPCG(p.seed, 0))}
	defer func() {
		if err != nil && t.cluster != nil {
			t.cluster.showOutput(out)
		}
		t.close()
	}()
	start, fault, rounds := t.startAlone, t.round, p.kills
	if p.databaseFaults > 0 {
		start, fault, rounds = t.startCluster, t.clusterRound, p.databaseFaults
	}
	if err := t.setUp(ctx, dir, func() error { return start(ctx, binary, dir, p.firstAttempt) }); err != nil {
		return ledger{}, err
	}
	if t.neighbour, err = noisy.Prepare(ctx, t.server.Client, noisy.Small, kinds...); err != nil {
		return ledger{}, err
	}
	t.neighbour.Start(ctx)
	stopPublishing := t.publisher.start(ctx, p.rate)
	defer stopPublishing()
	for round := range rounds {
		if err := t.setReceivers(ctx, round, round >= rounds/2); err != nil {
			return ledger{}, fmt.Errorf("round %d: %w", round+1, err)
		}
		story, err := fault(ctx, round)
		if err != nil {
			return ledger{}, fmt.Errorf("round %d: %w", round+1, err)
		}
		_, _ = fmt.Fprintf(out, "%3d/%d  %s\n", round+1, rounds, story)
	}
	if err := t.setReceivers(ctx, calmRound, true); err != nil {
		return ledger{}, err
	}
	if t.cluster == nil {
		// Nothing restarts the process after this one, so it must get over the lack of space by itself.
		if err := t.squeeze(ctx, true); err != nil {
			return ledger{}, err
		}
	}
	stopPublishing()
	t.neighbour.Stop()
	_, _ = fmt.Fprintln(out, "Waiting for the backlog to drain.")
	if err = t.settle(ctx); t.cluster != nil {
		err = errors.Join(err, t.cluster.checkAlive())
	}
	return t.ledger, err
}

func (t *trial) startAlone(ctx context.Context, binary, dir, firstAttempt string) (err error) {
	if t.server, err = rig.NewServer(binary, filepath.Join(dir, "data"), "--dev", "--profiles", dir, "--first-attempt", firstAttempt); err != nil {
		return err
	}
	return t.start(ctx)
}

func (t *trial) setUp(ctx context.Context, dir string, start func() error) error {
	for name, rules := range profiles {
		if err := os.WriteFile(filepath.Join(dir, name+".yaml"), []byte("name: "+name+"\ntimeout: 5s\n"+rules), 0o600); err != nil {
			return err
		}
	}
	if err := noisy.WriteProfile(dir); err != nil {
		return err
	}
	if err := start(); err != nil {
		return err
	}
	t.publisher = &publisher{client: t.server.Client, answers: map[int]int{}, accepted: map[string][]string{}}
	for _, spec := range receiverSpecs {
		rc := newReceiver(spec, rand.New(rand.NewPCG(t.random.Uint64(), 0)))
		t.receivers = append(t.receivers, rc)
		base := rig.TenantPath(spec.tenant)
		if _, err := rig.Call[struct{}](ctx, t.server.Client, http.MethodPut, base, map[string]any{"profile": spec.tenant}); err != nil {
			return err
		}
		endpoint, err := rig.Call[rig.Endpoint](ctx, t.server.Client, http.MethodPost, base+"/endpoints", map[string]any{"url": rc.URL, "eventTypes": []string{"*"}})
		if err != nil {
			return err
		}
		t.accounts = append(t.accounts, account{receiverSpec: spec, endpoint: endpoint})
	}
	return nil
}

// settle waits for the work to end and completes the ledger. What is still pending by then is the audit's to report.
func (t *trial) settle(ctx context.Context) error {
	// However short the run, the doomed endpoint gets enough events to be disabled.
	for range 10 {
		t.publisher.publish(ctx, disabling)
	}
	rig.Until(ctx, settlePatience, func() bool {
		for _, a := range t.accounts {
			base := rig.TenantPath(a.tenant)
			pending, err := rig.Call[rig.List[rig.Delivery]](ctx, t.server.Client, http.MethodGet, base+"/deliveries?status=PENDING&limit=1", nil)
			if err != nil || len(pending.Items) > 0 {
				return false
			}
			if a.doomed {
				if e, _ := rig.Call[rig.Endpoint](ctx, t.server.Client, http.MethodGet, base+"/endpoints/"+a.endpoint.ID, nil); e.Status != "DISABLED" {
					return false
				}
			}
		}
		return t.neighbour.Progress().Owed == 0
	})
	t.noise = t.neighbour.Outcome()
	t.answers = t.publisher.answers
	for i := range t.accounts {
		a := &t.accounts[i]
		if err := a.read(ctx, t.server.Client); err != nil {
			return err
		}
		a.accepted, a.arrivals = t.publisher.accepted[a.tenant], t.receivers[i].seen()
	}
	return nil
}

func (t *trial) close() {
	if t.cluster != nil {
		t.cluster.close()
	} else if t.server != nil && t.server.Process != nil {
		t.server.Kill()
	}
	if t.neighbour != nil {
		t.neighbour.Close()
	}
	for _, rc := range t.receivers {
		rc.Close()
	}
}
