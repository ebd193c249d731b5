// Package erasure carries out the jobs that erase all of a tenant's events that match. Any process may advance any job.
package erasure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/search"
	"github.com/hookline/hookline/internal/store"
)

// Eraser advances erasures.
type Eraser struct {
	Store    *store.Store
	Searcher *search.Searcher
	Core     *delivery.Core
	Box      seal.Box
}

// RunAll gives each unfinished erasure a turn, and reports whether there were any.
func (e Eraser) RunAll(ctx context.Context) (more bool, err error) {
	jobs, err := e.Store.Read(ctx).UnfinishedErasures()
	for _, job := range jobs {
		_, turnErr := e.Advance(ctx, job)
		err = errors.Join(err, domain.UnlessMissing(turnErr))
	}
	return len(jobs) > 0, err
}

// Advance works on a job for about as long as a request may take, and returns how far it has come.
func (e Eraser) Advance(ctx context.Context, job domain.Erasure) (_ domain.Erasure, err error) {
	if job.Done() {
		return job, nil
	}
	text, err := e.Box.Open(job.ID, job.Sealed)
	if err != nil {
		return job, fmt.Errorf("decrypting the text of erasure %s: %w", job.ID, err)
	}
	scan := &store.EventScan{TenantUID: job.TenantUID, Type: job.Type, Text: string(text), After: store.Place{Sequence: job.After}, Descending: true}
	var matches []store.EventHead
	for began := time.Now(); !job.Done() && err == nil && time.Since(began) < search.Patience; {
		if len(matches) == 0 {
			scan.Before = store.Place{Sequence: job.Before}
			if matches, err = e.Searcher.Step(ctx, scan); err != nil {
				return job, err
			}
			matches = slices.DeleteFunc(matches, func(h store.EventHead) bool { return h.Erased })
		}
		job, matches, err = e.commit(ctx, job, scan, matches)
	}
	return job, err
}

// commit erases the first of the matches and moves the job past them, in one transaction. It returns those that are left.
func (e Eraser) commit(ctx context.Context, seen domain.Erasure, scan *store.EventScan, matches []store.EventHead) (job domain.Erasure, left []store.EventHead, err error) {
	ids := make([]string, len(matches))
	for i, match := range matches {
		ids[i] = match.ID
	}
	err = e.Store.WriteBulk(ctx, seen.TenantUID, func(tx *store.Tx) (err error) {
		if _, err = tx.LockTenant(seen.TenantUID); err == nil {
			job, err = tx.Erasure(seen.TenantUID, seen.ID)
		}
		if left = nil; err != nil || job.Done() || job.Before != seen.Before {
			// Another process has been here.
			return err
		}
		taken, counted := len(ids), len(ids)
		if !job.DryRun {
			taken, counted, err = e.Core.Erase(tx, ids)
		}
		job.Matched, job.Before, left = job.Matched+int64(counted), scan.Before.Sequence, matches[taken:]
		if len(left) > 0 {
			job.Before = left[0].Sequence + 1
		} else if scan.Done {
			job.FinishedAt = domain.Now()
		}
		if !job.DryRun && counted > 0 {
			err = cmp.Or(err, tx.SetAuditDetails(job.ID, domain.AuditDetails{Count: &job.Matched}))
		}
		if !job.DryRun && job.Done() {
			// What retention has removed matches nothing, and may still be in the files.
			err = cmp.Or(err, tx.RequestScrub())
		}
		return cmp.Or(err, tx.SaveErasure(job))
	})
	if err != nil {
		return seen, nil, err
	}
	return job, left, nil
}
