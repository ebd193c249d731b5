package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

const (
	// addressLag is how long the address still leads to the old primary, which is a standby by then.
	addressLag = 2 * time.Second
	// recoveryPatience is when the run gives up. The summary has the real times.
	recoveryPatience = 3 * time.Minute
)

// cluster is an API, two workers and Temporal, on a primary and its standby. Nothing restarts any of them.
type cluster struct {
	postgres *rig.Pair
	temporal *rig.Process
	// servers has the API first.
	servers []*rig.Server
}

// startCluster gives the first worker the mode, and the second the other one.
func (t *trial) startCluster(ctx context.Context, binary, dir, firstAttempt string) (err error) {
	c := &cluster{}
	t.cluster = c
	if c.postgres, err = rig.StartPair(); err != nil {
		return err
	}
	other := map[string]string{"workflow": "direct", "direct": "workflow"}[firstAttempt]
	for _, role := range [][]string{{"--role=api"}, {"--role=worker", "--first-attempt", firstAttempt}, {"--role=worker", "--first-attempt", other}} {
		s, err := rig.NewServer(binary, dir, append(role, "--dev", "--profiles", dir)...)
		if err != nil {
			return err
		}
		if c.servers = append(c.servers, s); c.temporal == nil {
			c.temporal, err = s.UsePostgres(c.postgres.URL, c.postgres.URL)
		} else {
			s.Args = append(s.Args, "--database-url", c.postgres.URL, "--encryption-key", rig.EncryptionKey, "--temporal-address", c.servers[0].TemporalAddress)
		}
		if err = errors.Join(err, s.Launch()); err != nil {
			return err
		}
	}
	t.server = c.servers[0]
	for _, s := range c.servers {
		err = errors.Join(err, s.AwaitReady(ctx))
	}
	return err
}

// clusterRound takes the database away, in turn by a failover and by silence, and waits for the processes to get over it.
func (t *trial) clusterRound(ctx context.Context, n int) (story string, err error) {
	postgres := t.cluster.postgres
	t.dally(ctx, 4*time.Second)
	record := &t.failovers
	if n%2 == 0 {
		if err := postgres.Swap(); err != nil {
			return "", err
		}
		began := time.Now()
		t.askWhileDown(ctx)
		time.Sleep(addressLag - time.Since(began))
		postgres.Repoint()
		story = "failed over"
	} else {
		postgres.Freeze()
		t.askWhileDown(ctx)
		story, record = fmt.Sprint("went silent, and took new connections ", t.dally(ctx, 10*time.Second), " later"), &t.silences
		postgres.Admit()
	}
	took, err := t.awaitRecovery(ctx)
	*record = append(*record, took)
	return fmt.Sprintf("%s; publishing after %s, delivering after %s", story, took.publishing, took.delivering), errors.Join(err, t.cluster.checkAlive())
}

// askWhileDown notes what each process says of itself while the database takes no writes.
func (t *trial) askWhileDown(ctx context.Context) {
	claims := make(chan claim)
	for _, s := range t.cluster.servers {
		go func() { claims <- claimOf(ctx, s) }()
	}
	for range t.cluster.servers {
		t.claimsWhileDown = append(t.claimsWhileDown, <-claims)
	}
}

func claimOf(ctx context.Context, s *rig.Server) claim {
	ready, _ := s.Do(ctx, http.MethodGet, "/readyz", nil)
	metrics, _ := s.Do(ctx, http.MethodGet, "/metrics", nil)
	_, storeUp, _ := strings.Cut(string(metrics.Body), "\nhookline_store_up ")
	return claim{ready: ready.Status, storeUp: storeUp[:min(len(storeUp), 1)]}
}

// awaitRecovery times the first event that is accepted and its arrival, and then waits until every process says that all is well.
func (t *trial) awaitRecovery(ctx context.Context) (took recovery, err error) {
	began, eventID := time.Now(), ""
	for _, step := range []struct {
		what string
		took *time.Duration
		done func() bool
	}{
		{"publishing", &took.publishing, func() bool {
			_, eventID = t.publisher.publishEvent(ctx, retrying)
			return eventID != ""
		}},
		{"delivering", &took.delivering, func() bool { return t.receivers[0].seen()[eventID].requests > 0 }},
		{"readiness", new(time.Duration), func() bool {
			for _, s := range t.cluster.servers {
				if claimOf(ctx, s) != (claim{http.StatusOK, "1"}) {
					return false
				}
			}
			return true
		}},
	} {
		if !rig.Until(ctx, recoveryPatience, step.done) {
			return took, fmt.Errorf("%s did not come back", step.what)
		}
		*step.took = time.Since(began).Round(100 * time.Millisecond)
	}
	return took, nil
}

func (c *cluster) processes() (all []*rig.Process) {
	for _, s := range c.servers {
		if s.Process != nil {
			all = append(all, s.Process)
		}
	}
	if c.temporal != nil {
		all = append(all, c.temporal)
	}
	return all
}

func (c *cluster) checkAlive() (err error) {
	for _, p := range c.processes() {
		err = errors.Join(err, checkAlive(p))
	}
	return err
}

func (c *cluster) showOutput(out io.Writer) {
	for _, p := range c.processes() {
		_, _ = fmt.Fprintf(out, "The output of process %d ends:\n%s\n", p.PID(), endOfOutput(p))
	}
}

func (c *cluster) close() {
	for _, p := range c.processes() {
		p.Kill()
	}
	if c.postgres != nil {
		c.postgres.Remove()
	}
}
