package store

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// Release 0.2.0 keeps its background work in chores, replays and erasures, and may run beside this one.
// Its rows are read as jobs and advanced where they are, so that either release can take the next step.
// While it runs, new jobs go there too: it must see them to keep an endpoint's order, and to report their progress.

const (
	legacyChores = `SELECT id, kind, tenant_uid, endpoint_id, CASE WHEN endpoint_id = '' THEN kind ELSE endpoint_id END AS line,
		after_id, after_sequence, last_sequence, since_at, until_at, '' AS event_type, ` + noBytes + ` AS sealed, 0 AS dry_run,
		coalesce((SELECT queued FROM replays WHERE replays.id = chores.id), 0) AS matched,
		created_at, ` + noTime + ` AS finished_at, wanted AS recipients, 1 AS legacy FROM chores`

	legacyErasures = `SELECT id, 'erase' AS kind, tenant_uid, '' AS endpoint_id, 'erase' AS line,
		'' AS after_id, after_sequence, before_sequence - 1 AS last_sequence, ` + noTime + ` AS since_at, ` + noTime + ` AS until_at,
		event_type, sealed, dry_run, matched, ` + noTime + ` AS created_at, finished_at, ` + noBytes + ` AS recipients, 1 AS legacy
		FROM erasures`

	// An unfinished replay has a chore with its ID.
	legacyFinishedReplays = `SELECT id, 'replay' AS kind, '' AS tenant_uid, endpoint_id, endpoint_id AS line,
		'' AS after_id, 0 AS after_sequence, 0 AS last_sequence, ` + noTime + ` AS since_at, ` + noTime + ` AS until_at,
		'' AS event_type, ` + noBytes + ` AS sealed, 0 AS dry_run, queued AS matched, ` + noTime + ` AS created_at, finished_at,
		` + noBytes + ` AS recipients, 1 AS legacy FROM replays WHERE finished_at IS NOT NULL`

	legacyTenants = `SELECT tenant_uid FROM chores UNION SELECT tenant_uid FROM erasures WHERE finished_at IS NULL`

	// PostgreSQL takes a bare NULL in a subquery for text.
	noTime  = `CAST(NULL AS BIGINT)`
	noBytes = `CAST(NULL AS BYTEA)`
)

// BesideOldRelease reports whether a process of release 0.2.0 is using the database too.
func (q *Queries) BesideOldRelease() (bool, error) {
	if !q.postgres {
		return false, nil
	}
	n, err := q.count(`SELECT count(*) FROM processes WHERE level = 0 AND seen_at > ?`, time.Now().Add(-ProcessLapse).UnixMilli())
	return n > 0, err
}

// fitsLegacy reports whether release 0.2.0 would understand a job.
func fitsLegacy(job domain.Job) bool {
	switch job.Kind {
	case domain.JobFanOut:
		return job.EndpointID != ""
	case domain.JobFailPending, domain.JobRedeliver, domain.JobRedeliverPending, domain.JobCatchUp, domain.JobReplay,
		domain.JobPurgeEndpoint, domain.JobPurgeTenant, domain.JobErase:
		return true
	}
	return false
}

func legacySourceOf(job domain.Job) string {
	if job.Kind == domain.JobErase {
		return legacyErasures
	}
	return legacyChores
}

func (tx *Tx) addLegacyJob(job domain.Job) error {
	if job.Kind == domain.JobErase {
		const columns = `id, tenant_uid, dry_run, event_type, sealed, after_sequence, before_sequence, matched`
		return tx.exec(insertInto("erasures", columns),
			job.ID, job.TenantUID, flag{&job.DryRun}, job.Type, job.Sealed, job.AfterSequence, job.LastSequence+1, job.Matched)
	}
	if job.Kind == domain.JobReplay {
		err := tx.exec(insertInto("replays", `id, endpoint_id, queued, finished_at`),
			job.ID, job.EndpointID, job.Matched, millis{&job.FinishedAt})
		if err != nil || job.Done() {
			return err
		}
	}
	var wanted []byte
	if job.Kind == domain.JobFanOut {
		wanted = job.Recipients[0].Wanted
	}
	const columns = `id, kind, tenant_uid, endpoint_id, since_at, until_at, after_id, after_sequence, last_sequence, wanted, created_at`
	return tx.exec(insertInto("chores", columns),
		job.ID, string(job.Kind), job.TenantUID, job.EndpointID, millis{&job.Period.Since}, millis{&job.Period.Until},
		job.AfterID, job.AfterSequence, job.LastSequence, wanted, millis{&job.CreatedAt})
}

func (tx *Tx) saveLegacyJob(job domain.Job) error {
	finishedAt := millis{&job.FinishedAt}
	switch {
	case job.Kind == domain.JobErase && job.Done():
		return tx.exec(`UPDATE erasures SET matched = ?, finished_at = ?, sealed = NULL WHERE id = ?`, job.Matched, finishedAt, job.ID)
	case job.Kind == domain.JobErase:
		return tx.exec(`UPDATE erasures SET matched = ?, before_sequence = ? WHERE id = ?`, job.Matched, job.LastSequence+1, job.ID)
	case job.Kind == domain.JobReplay:
		if err := tx.exec(`UPDATE replays SET queued = ?, finished_at = ? WHERE id = ?`, job.Matched, finishedAt, job.ID); err != nil {
			return err
		}
	}
	if job.Done() {
		return tx.exec(`DELETE FROM chores WHERE id = ?`, job.ID)
	}
	return tx.exec(`UPDATE chores SET after_id = ?, after_sequence = ? WHERE id = ?`, job.AfterID, job.AfterSequence, job.ID)
}
