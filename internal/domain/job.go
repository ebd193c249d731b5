package domain

import (
	"cmp"
	"slices"
	"time"
)

// JobKind names a kind of background work. The values are stored.
type JobKind string

// The kinds of background work.
const (
	// JobFanOut makes the deliveries that were too many to store with their events.
	JobFanOut JobKind = "fan-out"
	// JobFilter is a fan-out that has yet to run the endpoints' filters.
	JobFilter           JobKind = "filter"
	JobFailPending      JobKind = "fail-pending"
	JobRedeliver        JobKind = "redeliver"
	JobRedeliverPending JobKind = "redeliver-pending"
	JobCatchUp          JobKind = "catch-up"
	JobReplay           JobKind = "replay"
	JobPurgeEndpoint    JobKind = "purge-endpoint"
	JobPurgeTenant      JobKind = "purge-tenant"
	// JobErase erases, or only counts, the events that match some conditions.
	JobErase JobKind = "erase"
	// JobEraseEvent erases one event that has many deliveries.
	JobEraseEvent JobKind = "erase-event"
	JobReseal     JobKind = "reseal"
)

// FansOut reports whether the kind makes the deliveries of new events.
func (k JobKind) FansOut() bool { return k == JobFanOut || k == JobFilter }

// IsWatched reports whether a caller can ask for the progress of such a job, which is therefore kept after its end.
func (k JobKind) IsWatched() bool { return k == JobReplay || k == JobErase }

// Job is work that goes on in small transactions after its request was answered.
type Job struct {
	ID        string
	Kind      JobKind
	TenantUID string
	// EndpointID is empty unless the job is about one endpoint alone.
	EndpointID string
	Cursor

	// Period bounds the deliveries of a redelivery or a catching up.
	Period Period
	// Recipients are the endpoints of a fan-out.
	Recipients []Recipient
	// Type and Sealed say what an erasure looks for. The text is as private as what it finds,
	// so it is encrypted, and dropped at the end.
	Type   string
	Sealed []byte
	DryRun bool

	// Matched counts the deliveries that a replay has made, or the events that an erasure has found.
	Matched    int64
	CreatedAt  time.Time
	FinishedAt time.Time
	// Legacy says that the job is stored in the tables of release 0.2.0.
	Legacy bool
}

// Cursor is what a job has left to do: the rows after an ID, or the events between two sequences.
type Cursor struct {
	AfterID       string
	AfterSequence int64
	LastSequence  int64
}

// Recipient is an endpoint of a fan-out.
type Recipient struct {
	EndpointID string `json:"endpointId"`
	// Wanted has a bit for each event, counted back from the job's last, which is set if it is for the endpoint.
	Wanted []byte `json:"wanted"`
}

// NewJob returns a job with an ID.
func NewJob(kind JobKind, tenantUID, endpointID string) Job {
	job := Job{Kind: kind, TenantUID: tenantUID, EndpointID: endpointID}
	job.ID, job.CreatedAt = NewID()
	return job
}

// Line names the tenant's jobs that run one after another with this one, in the order in which they were asked for.
func (j Job) Line() string { return cmp.Or(j.EndpointID, string(j.Kind)) }

// Done reports whether the job has ended.
func (j Job) Done() bool { return !j.FinishedAt.IsZero() }

// AddRecipient adds an endpoint to a fan-out, with the sequences of its events. None is later than the job's last.
func (j *Job) AddRecipient(endpointID string, sequences []int64) {
	wanted := make([]byte, (j.LastSequence-slices.Min(sequences))/8+1)
	for _, sequence := range sequences {
		bit := j.LastSequence - sequence
		wanted[bit/8] |= 1 << (bit % 8)
	}
	j.Recipients = append(j.Recipients, Recipient{EndpointID: endpointID, Wanted: wanted})
}

// Spans reports whether an event is among those that the job has yet to come to.
func (j Job) Spans(sequence int64) bool {
	return sequence > j.AfterSequence && sequence <= j.LastSequence
}

// Wants reports whether a fan-out has yet to bring an event to one of its recipients.
func (j Job) Wants(recipient Recipient, sequence int64) bool {
	if !j.Spans(sequence) {
		return false
	}
	bit := j.LastSequence - sequence
	return int(bit/8) < len(recipient.Wanted) && recipient.Wanted[bit/8]&(1<<(bit%8)) != 0
}

// Covers reports whether the job may yet make a delivery of an event to an endpoint.
func (j Job) Covers(endpointID string, sequence int64) bool {
	if j.Kind == JobReplay {
		return j.EndpointID == endpointID && j.Spans(sequence)
	}
	return slices.ContainsFunc(j.Recipients, func(recipient Recipient) bool {
		return recipient.EndpointID == endpointID && j.Wants(recipient, sequence)
	})
}

// Concerns reports whether the job is about an endpoint, alone or among others.
func (j Job) Concerns(endpointID string) bool {
	return j.EndpointID == endpointID || slices.ContainsFunc(j.Recipients, func(r Recipient) bool { return r.EndpointID == endpointID })
}
