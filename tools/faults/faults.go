package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

// round kills the process and starts it again. Some rounds add another fault, in a fixed
// cycle, so that even three rounds have one of each.
func (t *trial) round(ctx context.Context, n int) (story string, err error) {
	story = fmt.Sprint("killed after ", t.dally(ctx, 2500*time.Millisecond))
	if n%10 == 0 {
		if err := t.squeeze(ctx, true); err != nil {
			return "", err
		}
		story = fmt.Sprint("ran out of space, got it back, killed after ", t.dally(ctx, 2*time.Second))
	}
	if n%10 == 2 {
		if err := t.squeeze(ctx, false); err != nil {
			return "", err
		}
		story = "ran out of space, killed while full"
	}
	if err := t.kill(); err != nil {
		return "", err
	}
	if n%10 == 1 {
		if err := t.wipeTemporal(); err != nil {
			return "", err
		}
		story += ", deleted Temporal's files"
	}
	// This includes the rounds in which Temporal's files must be made anew.
	if n%2 == 1 {
		if err := t.server.Launch(); err != nil {
			return "", err
		}
		story += fmt.Sprint(", killed again ", t.dally(ctx, t.startTook), " into its start")
		if err := t.kill(); err != nil {
			return "", err
		}
		t.killsAtStart++
	}
	return story, t.start(ctx)
}

func (t *trial) start(ctx context.Context) error {
	began := time.Now()
	err := t.server.Start(ctx)
	t.startTook = time.Since(began)
	return err
}

// The intermittent receiver goes through a cycle of rounds: down for three, paused for the last of them and one more, and then up.
const (
	cycle     = 7
	calmRound = cycle - 1
)

func (t *trial) setReceivers(ctx context.Context, round int, lateInTheRun bool) error {
	down, paused := round%cycle < 3, round%cycle == 2 || round%cycle == 3
	for i, rc := range t.receivers {
		if !rc.intermittent {
			rc.down.Store(rc.doomed && lateInTheRun)
			continue
		}
		if rc.down.Swap(down) && !down {
			t.outages++
		}
		a := &t.accounts[i]
		var e rig.Endpoint
		var err error
		// A transaction that went silent may hold the endpoint's lock for a while yet.
		if !rig.Until(ctx, time.Minute, func() bool {
			e, err = rig.Call[rig.Endpoint](ctx, t.server.Client, http.MethodPatch, rig.TenantPath(a.tenant)+"/endpoints/"+a.endpoint.ID, map[string]bool{"paused": paused})
			return err == nil
		}) {
			return err
		}
		if e.Paused && !a.endpoint.Paused {
			t.pauses++
		}
		if !e.HeldUntil.IsZero() {
			t.killsWhileHeld++
		}
		a.endpoint = e
	}
	return nil
}

// dally waits a random time of up to most.
func (t *trial) dally(ctx context.Context, most time.Duration) time.Duration {
	d := time.Duration(t.random.Int64N(int64(most))).Truncate(time.Millisecond)
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return d
}

func checkAlive(p *rig.Process) error {
	select {
	case <-p.Exited():
		return fmt.Errorf("a process ended by itself; its output ends:\n%s", endOfOutput(p))
	default:
		return nil
	}
}

func endOfOutput(p *rig.Process) string {
	output := p.Output()
	return output[max(0, len(output)-4000):]
}

func (t *trial) kill() error {
	if err := checkAlive(t.server.Process); err != nil {
		return err
	}
	t.server.Kill()
	t.kills++
	return nil
}

func (t *trial) wipeTemporal() error {
	files, err := filepath.Glob(filepath.Join(t.server.DataDir, "temporal*"))
	if len(files) == 0 {
		return errors.Join(err, errors.New("the data folder holds none of Temporal's files"))
	}
	for _, file := range files {
		err = errors.Join(err, os.Remove(file))
	}
	t.wipes++
	return err
}

// squeeze lowers the process's file-size limit: first to a random size, which tears the
// write that crosses it, and then so far that no write can succeed.
func (t *trial) squeeze(ctx context.Context, relieve bool) error {
	t.squeezes++
	for _, limit := range []int{t.random.IntN(4 << 20), 0} {
		if err := t.limitFiles(ctx, strconv.Itoa(limit)); err != nil {
			return err
		}
		t.dally(ctx, 1500*time.Millisecond)
	}
	for tenant := range profiles {
		t.answersWhileFull = append(t.answersWhileFull, t.publisher.publish(ctx, tenant))
	}
	t.claimsWhileDown = append(t.claimsWhileDown, claimOf(ctx, t.server))
	if !relieve {
		return nil
	}
	if err := t.limitFiles(ctx, "unlimited"); err != nil {
		return err
	}
	if !rig.Until(ctx, time.Minute, func() bool { return t.publisher.publish(ctx, retrying) == http.StatusAccepted }) {
		return errors.New("publishing did not resume once there was space")
	}
	return nil
}

// limitFiles sets the soft limit alone, which needs no privilege to raise again.
func (t *trial) limitFiles(ctx context.Context, bytes string) error {
	out, err := exec.CommandContext(ctx, "prlimit", "--pid", strconv.Itoa(t.server.PID()), "--fsize="+bytes+":").CombinedOutput()
	if err != nil {
		return fmt.Errorf("prlimit (from util-linux): %w: %s", err, out)
	}
	return nil
}
