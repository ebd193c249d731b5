package rekey

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// resealBatch is how many rows one transaction seals anew.
const resealBatch = 100

// errTurnedBack ends the job of a change that is over, or that another has replaced.
var errTurnedBack = domain.Missing("change of key")

// UseJobs lets a runner seal the data anew. It must come before Run and Advance.
func (k *Keys) UseJobs(r *jobs.Runner) {
	k.jobs = r
	r.Handle(domain.JobReseal, k.readyReseal)
}

// jobID is the same in every process, so that a change has one job.
func (c checks) jobID() string { return "reseal-" + seal.Hash(c.sealing) }

// resealAll needs one pass, since nothing is sealed with the old key after the switch.
// The process takes the steps itself, because a deployment may have no worker running.
func (k *Keys) resealAll(ctx context.Context, c checks) error {
	job := domain.Job{ID: c.jobID(), Kind: domain.JobReseal, CreatedAt: domain.Now()}
	job.AfterID = cursor(store.SealedTables[0], "")
	if err := k.store.Write(ctx, sealingCheck, func(tx *store.Tx) error { return tx.AddJobs(&job) }); err != nil {
		return err
	}
	return k.jobs.Finish(ctx, job)
}

func cursor(table, afterID string) string { return table + ":" + afterID }

func (k *Keys) readyReseal(ctx context.Context, job domain.Job) (jobs.Step, error) {
	q := k.store.Read(ctx)
	c, err := readChecks(q)
	switch {
	case err != nil:
		return nil, err
	case c.previous == "" || c.jobID() != job.ID:
		return nil, errTurnedBack
	case k.Previous == nil || k.opener(c.sealing) != k.Current:
		return nil, errOutdated
	}
	table, after, _ := strings.Cut(job.AfterID, ":")
	place := slices.Index(store.SealedTables, table)
	if place < 0 {
		return nil, fmt.Errorf("job %s names the unknown table %q", job.ID, table)
	}
	rows, err := q.SealedRows(table, after, resealBatch)
	if err != nil {
		return nil, err
	}
	return func(tx *store.Tx, job *domain.Job) (done bool, err error) {
		if err := k.reseal(tx, c, table, rows); err != nil {
			return false, err
		}
		switch {
		case len(rows) == resealBatch:
			job.AfterID = cursor(table, rows[resealBatch-1].ID)
		case place+1 < len(store.SealedTables):
			job.AfterID = cursor(store.SealedTables[place+1], "")
		default:
			return true, dropPrevious(tx)
		}
		return false, nil
	}, nil
}

func (k *Keys) reseal(tx *store.Tx, c checks, table string, rows []store.SealedRow) error {
	check, err := tx.HoldSetting(sealingCheck)
	if err != nil {
		return err
	}
	if check != c.sealing {
		return errTurnedBack
	}
	for _, row := range rows {
		plain, err := k.Previous.Open(row.ID, row.Sealed)
		// A row that the old key does not open has the new one already, or is damaged beyond any key's help.
		if err != nil {
			continue
		}
		if err := tx.Reseal(table, row, k.Current.Seal(row.ID, plain)); err != nil {
			return err
		}
	}
	return nil
}

func dropPrevious(tx *store.Tx) error {
	if _, err := tx.ChangeSetting(previousCheck, ""); err != nil {
		return err
	}
	// What the old key sealed must not linger in the file's unused parts.
	return tx.RequestScrub()
}
