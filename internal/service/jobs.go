package service

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
)

// job finds a job for a report of its progress. One that is not the caller's looks like one that does not exist.
func (sc *Scope) job(ctx context.Context, noun, id string, isOwn func(domain.Job) bool) (domain.Job, error) {
	job, err := sc.read(ctx).Job(domain.CanonicalID(id))
	if domain.Is(err, domain.NotFound) || err == nil && !isOwn(job) {
		return domain.Job{}, domain.Missing(noun)
	}
	return job, err
}
