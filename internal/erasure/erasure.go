// Package erasure is the job that erases all of a tenant's events that match. The newest go first, since they may be about to be sent.
package erasure

import (
	"context"
	"fmt"
	"slices"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/search"
	"github.com/hookline/hookline/internal/store"
)

const (
	cachedBytes = 4 << 20
	// matchBytes is about what the head of an event takes in memory.
	matchBytes = 160
)

type eraser struct {
	searcher *search.Searcher
	core     *delivery.Core
	box      seal.Box
	// finds holds each job's latest, since a search may find more than one step can erase.
	finds *cache.Cache[string, find]
}

// find is the outcome of one step of a search.
type find struct {
	matches []store.EventHead
	// rest is the last sequence that the search has yet to look at, unless it is done.
	rest int64
	done bool
}

// Handler returns the handler of erasures.
func Handler(searcher *search.Searcher, core *delivery.Core, box seal.Box) jobs.Handler {
	e := &eraser{searcher: searcher, core: core, box: box, finds: cache.New[string, find](cachedBytes)}
	return e.ready
}

func (e *eraser) ready(ctx context.Context, job domain.Job) (jobs.Step, error) {
	found, err := e.find(ctx, job)
	if err != nil {
		return nil, err
	}
	return func(tx *store.Tx, job *domain.Job) (bool, error) { return e.step(tx, job, found) }, nil
}

func (e *eraser) find(ctx context.Context, job domain.Job) (find, error) {
	earlier, _ := e.finds.Get(job.ID)
	if i := slices.IndexFunc(earlier.matches, func(h store.EventHead) bool { return h.Sequence <= job.LastSequence }); i >= 0 {
		earlier.matches = earlier.matches[i:]
		return earlier, nil
	}
	text, err := e.box.Open(job.ID, job.Sealed)
	if err != nil {
		return find{}, fmt.Errorf("decrypting the text of erasure %s: %w", job.ID, err)
	}
	scan := &store.EventScan{
		TenantUID: job.TenantUID, Type: job.Type, Text: string(text), Descending: true,
		After: store.Place{Sequence: job.AfterSequence}, Before: store.Place{Sequence: job.LastSequence + 1},
	}
	matches, err := e.searcher.Step(ctx, scan)
	if err != nil {
		return find{}, err
	}
	matches = slices.DeleteFunc(matches, func(h store.EventHead) bool { return h.Erased })
	found := find{matches: matches, rest: scan.Before.Sequence - 1, done: scan.Done}
	e.finds.Put(job.ID, found, (1+len(matches))*matchBytes)
	return found, nil
}

// step erases the first of the matches, and moves the job past them.
func (e *eraser) step(tx *store.Tx, job *domain.Job, found find) (done bool, err error) {
	taken, counted := len(found.matches), len(found.matches)
	if !job.DryRun {
		if taken, counted, err = e.core.Erase(tx, idsOf(found.matches)); err != nil {
			return false, err
		}
	}
	job.Matched += int64(counted)
	if taken < len(found.matches) {
		job.LastSequence = found.matches[taken].Sequence
	} else {
		job.LastSequence, done = found.rest, found.done
	}
	if job.DryRun {
		return done, nil
	}
	if counted > 0 {
		if err := tx.SetAuditDetails(job.ID, domain.AuditDetails{Count: &job.Matched}); err != nil {
			return false, err
		}
	}
	if !done {
		return false, nil
	}
	// What retention has removed matches nothing, and may still be in the files.
	return true, tx.RequestScrub()
}

func idsOf(events []store.EventHead) []string {
	ids := make([]string, len(events))
	for i, event := range events {
		ids[i] = event.ID
	}
	return ids
}
