package rekey

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	// beat is how often a process shows that it is alive. One that has not for lapse counts as gone.
	beat  = 4 * time.Second
	lapse = 20 * time.Second
	// resealBatch is how many rows one transaction seals anew.
	resealBatch = 100
)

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
			return "", domain.UnlessMissing(err)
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

// resealAll needs one pass, since nothing is sealed with the old key after the switch.
func (k *Keys) resealAll(ctx context.Context, c checks) error {
	for _, table := range store.SealedTables {
		for after, more := "", true; more; {
			rows, err := k.store.Read(ctx).SealedRows(table, after, resealBatch)
			if more = len(rows) == resealBatch; more {
				after = rows[resealBatch-1].ID
			}
			if err = cmp.Or(err, k.reseal(ctx, c, table, rows)); err != nil {
				return err
			}
		}
	}
	return k.write(ctx, c, func(tx *store.Tx) error {
		_, err := tx.ChangeSetting(previousCheck, "")
		// What the old key sealed must not linger in the file's unused parts.
		return cmp.Or(err, tx.RequestScrub())
	})
}

func (k *Keys) reseal(ctx context.Context, c checks, table string, rows []store.SealedRow) error {
	var stale []store.SealedRow
	var resealed [][]byte
	for _, row := range rows {
		// A row that the old key does not open has the new one already, or is damaged beyond any key's help.
		if plain, err := k.Previous.Open(row.ID, row.Sealed); err == nil {
			stale, resealed = append(stale, row), append(resealed, k.Current.Seal(row.ID, plain))
		}
	}
	if len(stale) == 0 {
		return nil
	}
	return k.write(ctx, c, func(tx *store.Tx) (err error) {
		for i, row := range stale {
			err = cmp.Or(err, tx.Reseal(table, row, resealed[i]))
		}
		return err
	})
}

// write gives NotFound if the change that c belongs to has been turned back meanwhile.
func (k *Keys) write(ctx context.Context, c checks, fn func(*store.Tx) error) error {
	return k.store.WriteBulk(ctx, sealingCheck, func(tx *store.Tx) error {
		if check, err := tx.HoldSetting(sealingCheck); err != nil || check != c.sealing {
			return cmp.Or[error](err, domain.Missing("change of key"))
		}
		return fn(tx)
	})
}
