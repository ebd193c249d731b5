package rekey

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// beat is how often a process shows that it is alive.
const beat = 4 * time.Second

// Join shows the process to the others of a cluster. It must come before the last Check, or a change could pass it by.
func (k *Keys) Join(ctx context.Context) error {
	if !k.store.Shared() {
		return nil
	}
	self := k.self
	self.SeenAt = domain.Now()
	return k.store.Write(ctx, self.ID, func(tx *store.Tx) error { return tx.SaveProcess(self) })
}

// Leave spares a change of key the wait for the process to lapse.
func (k *Keys) Leave() {
	if k.store.Shared() {
		_ = k.store.Write(context.Background(), k.self.ID, func(tx *store.Tx) error { return tx.DeleteProcess(k.self.ID, time.Now().Add(-domain.Day)) })
	}
}

// Run keeps the process known to the others, and does its part of any change of key, until ctx ends.
func (k *Keys) Run(ctx context.Context) {
	if !k.store.Shared() && k.Previous == nil {
		return
	}
	var loops sync.WaitGroup
	// Sealing anew can take longer than a process may be silent.
	loops.Go(func() { k.every(ctx, k.Join) })
	was := ""
	k.every(ctx, func(ctx context.Context) error {
		state, err := k.Advance(ctx)
		if err == nil && state != was && state != "" {
			was = state
			k.log.Info(state)
		}
		return err
	})
	loops.Wait()
	k.Leave()
}

func (k *Keys) every(ctx context.Context, step func(context.Context) error) {
	for failing := false; ctx.Err() == nil; {
		err := step(ctx)
		if err != nil && !failing && ctx.Err() == nil && (k.Previous != nil || errors.Is(err, errOutdated)) {
			k.log.Error("a change of the encryption key cannot go on in this process; it keeps trying", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
		case <-time.After(beat):
		}
	}
}

// Advance takes a change of key as far as it can go now. It returns a line for the log, or "" where there is no change.
func (k *Keys) Advance(ctx context.Context) (state string, err error) {
	q := k.store.Read(ctx)
	c, err := readChecks(q)
	if err != nil {
		return "", err
	}
	sealing := k.opener(c.sealing)
	if k.outdated.Store(sealing == nil); sealing == nil {
		return "", errOutdated
	}
	if k.Previous == nil {
		return "", nil
	}
	if sealing != k.Current {
		if hosts, err := k.others(q); err != nil || len(hosts) > 0 {
			return "the new encryption key waits until every process has it", err
		}
		if err := k.switchKey(ctx, c); err != nil {
			return "", err
		}
		return k.Advance(ctx)
	}
	if c.previous != "" {
		k.log.Info("sealing the data anew with the new encryption key")
		if err := k.resealAll(ctx, c); err != nil {
			return "", err
		}
		// The job also ends if the change is turned back.
		if now, err := readChecks(q); err != nil || now.sealing != c.sealing {
			return "", err
		}
	}
	if hosts, err := k.others(q); err != nil || len(hosts) > 0 {
		return "", err
	}
	return "the previous encryption key is no longer needed; remove --previous-encryption-key", nil
}

func (k *Keys) switchKey(ctx context.Context, c checks) error {
	return k.store.Write(ctx, sealingCheck, func(tx *store.Tx) error {
		swapped, err := tx.SwapSetting(sealingCheck, c.sealing, checkOf(k.Current))
		if swapped {
			_, err = tx.ChangeSetting(previousCheck, c.sealing)
		}
		return err
	})
}
