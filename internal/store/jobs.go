package store

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

const jobColumns = `id, kind, tenant_uid, endpoint_id, line, after_id, after_sequence, last_sequence,
	since_at, until_at, event_type, sealed, dry_run, matched, created_at, finished_at, recipients`

const ownJobs = `SELECT ` + jobColumns + `, 0 AS legacy FROM jobs`

// unfinishedJobs are the places where a job with work left may be. All have the same columns.
var unfinishedJobs = []string{
	ownJobs + ` WHERE finished_at IS NULL`,
	legacyChores,
	legacyErasures + ` WHERE finished_at IS NULL`,
}

// jobRow is a job as it is stored.
type jobRow struct {
	domain.Job
	line       string
	recipients []byte
}

func jobFields(r *jobRow) []any {
	return []any{
		&r.ID, (*string)(&r.Kind), &r.TenantUID, &r.EndpointID, &r.line, &r.AfterID, &r.AfterSequence, &r.LastSequence,
		millis{&r.Period.Since}, millis{&r.Period.Until}, &r.Type, &r.Sealed, flag{&r.DryRun}, &r.Matched,
		millis{&r.CreatedAt}, millis{&r.FinishedAt}, &r.recipients,
	}
}

func foundJobFields(r *jobRow) []any { return append(jobFields(r), flag{&r.Legacy}) }

func (r jobRow) job() domain.Job {
	switch {
	case r.Legacy && r.Kind == domain.JobFanOut:
		r.Recipients = []domain.Recipient{{EndpointID: r.EndpointID, Wanted: r.recipients}}
	// A job with damaged recipients fails alone, when it runs. An error here would hide the jobs beside it.
	case r.recipients != nil && json.Unmarshal(r.recipients, &r.Recipients) != nil:
		r.Recipients = nil
	}
	return r.Job
}

// findJobs returns the first jobs that meet a condition, by line and then by ID.
func (q *Queries) findJobs(sources []string, limit int, condition string, args ...any) ([]domain.Job, error) {
	parts := make([]string, len(sources))
	for i, source := range sources {
		parts[i] = fmt.Sprintf(`SELECT * FROM (SELECT * FROM (%s) AS job WHERE %s ORDER BY line, id LIMIT %d) AS part%d`,
			source, condition, limit, i)
	}
	rows, err := all(q, foundJobFields, strings.Join(parts, " UNION ALL "), slices.Repeat(args, len(sources))...)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(rows, func(a, b jobRow) int { return cmp.Or(cmp.Compare(a.line, b.line), cmp.Compare(a.ID, b.ID)) })
	jobs := make([]domain.Job, min(limit, len(rows)))
	for i := range jobs {
		jobs[i] = rows[i].job()
	}
	return jobs, nil
}

// Job finds a job of any tenant. It may have finished.
func (q *Queries) Job(id string) (domain.Job, error) {
	jobs, err := q.findJobs([]string{ownJobs, legacyChores, legacyErasures, legacyFinishedReplays}, 1, `id = ?`, id)
	return first(jobs, "job", err)
}

// TenantsWithJobs lists the UIDs of those that have unfinished jobs. A job of the deployment's own has an empty one.
func (q *Queries) TenantsWithJobs() ([]string, error) {
	return q.texts(`SELECT DISTINCT tenant_uid FROM jobs WHERE finished_at IS NULL UNION ` + legacyTenants)
}

// NextJob returns the first job of the tenant's next line after the given one.
func (q *Queries) NextJob(tenantUID, afterLine string) (domain.Job, error) {
	jobs, err := q.findJobs(unfinishedJobs, 1, `tenant_uid = ? AND line > ?`, tenantUID, afterLine)
	return first(jobs, "job", err)
}

// jobsPerRead bounds what a look at a tenant's jobs costs, however many it has asked for.
const jobsPerRead = 100

// JobsInLine lists the first unfinished jobs of one of a tenant's lines.
func (q *Queries) JobsInLine(tenantUID, line string) ([]domain.Job, error) {
	return q.findJobs(unfinishedJobs, jobsPerRead, `tenant_uid = ? AND line = ?`, tenantUID, line)
}

// JobsSpanning lists some of a tenant's unfinished jobs that have yet to come to an event between two sequences.
func (q *Queries) JobsSpanning(tenantUID string, after, last int64) ([]domain.Job, error) {
	return q.findJobs(unfinishedJobs, 10*jobsPerRead, `tenant_uid = ? AND after_sequence < ? AND last_sequence > ?`,
		tenantUID, last, after)
}

// firstAwaited returns the least sequence that one of a tenant's fan-outs may yet need, or else otherwise.
func (q *Queries) firstAwaited(tenantUID string, otherwise int64) (int64, error) {
	const fanOuts = `SELECT after_sequence FROM (%s) AS job WHERE tenant_uid = ? AND kind IN ('fan-out', 'filter')`
	both := fmt.Sprintf(fanOuts+` UNION ALL `+fanOuts, unfinishedJobs[0], legacyChores)
	return q.count(`SELECT coalesce(min(after_sequence) + 1, ?) FROM (`+both+`) AS fan_out`, otherwise, tenantUID, tenantUID)
}

// LockJob reads a job afresh, and keeps other workers off it.
func (tx *Tx) LockJob(seen domain.Job) (domain.Job, error) {
	source := ownJobs
	if seen.Legacy {
		source = legacySourceOf(seen)
	}
	row, err := one(&tx.Queries, "job", foundJobFields, source+` WHERE id = ?`+tx.locking(), seen.ID)
	return row.job(), err
}

// AddJobs stores jobs, unless they are there already, and wakes the workers. It sets Legacy on those that it concerns.
func (tx *Tx) AddJobs(jobs ...*domain.Job) error {
	if len(jobs) == 0 {
		return nil
	}
	besideOld, err := tx.BesideOldRelease()
	if err != nil {
		return err
	}
	for _, job := range jobs {
		job.Legacy = besideOld && fitsLegacy(*job)
		if err := tx.addJob(*job); err != nil {
			return err
		}
		if !job.Done() {
			tx.Wake(Wake{Kind: WakeJobs, TenantUID: job.TenantUID})
		}
	}
	return nil
}

func (tx *Tx) addJob(job domain.Job) (err error) {
	if job.Legacy {
		return tx.addLegacyJob(job)
	}
	row := jobRow{Job: job, line: job.Line()}
	if len(job.Recipients) > 0 {
		if row.recipients, err = json.Marshal(job.Recipients); err != nil {
			return err
		}
	}
	return tx.exec(insertInto("jobs", jobColumns)+` ON CONFLICT DO NOTHING`, jobFields(&row)...)
}

// SaveJob stores how far a locked job has come. A finished one is removed, unless a caller may ask about it.
func (tx *Tx) SaveJob(job domain.Job) error {
	switch {
	case job.Legacy:
		return tx.saveLegacyJob(job)
	case !job.Done():
		return tx.exec(`UPDATE jobs SET after_id = ?, after_sequence = ?, last_sequence = ?, matched = ? WHERE id = ?`,
			job.AfterID, job.AfterSequence, job.LastSequence, job.Matched, job.ID)
	case job.Kind.IsWatched():
		return tx.exec(`UPDATE jobs SET matched = ?, finished_at = ?, sealed = NULL WHERE id = ?`,
			job.Matched, millis{&job.FinishedAt}, job.ID)
	}
	return tx.exec(`DELETE FROM jobs WHERE id = ?`, job.ID)
}

// deleteJobs removes the jobs of an endpoint or, given an empty ID, those of its tenant as a whole.
func (tx *Tx) deleteJobs(tenantUID, endpointID string) error {
	err := tx.exec(`DELETE FROM jobs WHERE finished_at IS NOT NULL AND tenant_uid = ? AND endpoint_id = ?`, tenantUID, endpointID)
	if err != nil {
		return err
	}
	if endpointID == "" {
		return tx.exec(`DELETE FROM jobs WHERE finished_at IS NULL AND tenant_uid = ? AND endpoint_id = ''`, tenantUID)
	}
	return tx.exec(`DELETE FROM jobs WHERE finished_at IS NULL AND tenant_uid = ? AND line = ?`, tenantUID, endpointID)
}
