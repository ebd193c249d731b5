package delivery

import (
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// A publication that makes many deliveries would hold up every other write. Its transaction therefore stores the events,
// and jobs that say which endpoints get which of them. That is all or none, and as durable as the deliveries would be.

const (
	// endpointsPerFanOut share a job, so that an event for thousands of endpoints needs few.
	endpointsPerFanOut = 100
	// endpointsPerFilterJob is smaller, because one step runs all their filters on an event.
	endpointsPerFilterJob = 10
	// fewDeliveries cost no more to store than the job that would make them.
	fewDeliveries = 2
)

// portion is the events of a publication that are for one endpoint.
type portion struct {
	endpoint *domain.Endpoint
	events   []*routedEvent
}

func (p portion) heads() []store.EventHead {
	heads := make([]store.EventHead, len(p.events))
	for i, event := range p.events {
		heads[i] = headOf(event.Event)
	}
	return heads
}

// portionsOf turns events with their endpoints into endpoints with their events.
func portionsOf(events []routedEvent, endpointsOf func(*routedEvent) []*domain.Endpoint) (portions []portion) {
	places := map[*domain.Endpoint]int{}
	for i := range events {
		for _, e := range endpointsOf(&events[i]) {
			if _, seen := places[e]; !seen {
				places[e] = len(portions)
				portions = append(portions, portion{endpoint: e})
			}
			own := &portions[places[e]]
			own.events = append(own.events, &events[i])
		}
	}
	return portions
}

func isWide(portions []portion) bool {
	deliveries := 0
	for _, p := range portions {
		deliveries += len(p.events)
	}
	return deliveries > rowsPerCommit
}

// planFanOuts divides a wide publication into what is stored with its events and what is left to jobs.
// Release 0.2.0 cannot see a job that endpoints share, so beside it each has its own.
func planFanOuts(portions []portion, besideOld bool) (now []portion, later []*domain.Job) {
	var shared []portion
	for _, p := range portions {
		switch {
		case !besideOld && !p.endpoint.Controls.Ordered:
			shared = append(shared, p)
		case len(p.events) <= fewDeliveries:
			now = append(now, p)
		default:
			later = append(later, ownJob(domain.JobFanOut, p))
		}
	}
	return now, append(later, sharedJobs(domain.JobFanOut, shared, endpointsPerFanOut)...)
}

// planFilters leaves to jobs the endpoints whose filters have yet to run.
func planFilters(portions []portion) (later []*domain.Job) {
	var shared []portion
	for _, p := range portions {
		if p.endpoint.Controls.Ordered {
			later = append(later, ownJob(domain.JobFilter, p))
		} else {
			shared = append(shared, p)
		}
	}
	return append(later, sharedJobs(domain.JobFilter, shared, endpointsPerFilterJob)...)
}

// ownJob is in its endpoint's line, where the endpoint sees that it must wait to keep its order.
func ownJob(kind domain.JobKind, p portion) *domain.Job {
	job := jobFor(kind, []portion{p})
	job.EndpointID = p.endpoint.ID
	return job
}

func sharedJobs(kind domain.JobKind, portions []portion, size int) (shared []*domain.Job) {
	for group := range slices.Chunk(portions, size) {
		shared = append(shared, jobFor(kind, group))
	}
	return shared
}

func jobFor(kind domain.JobKind, portions []portion) *domain.Job {
	job := domain.NewJob(kind, portions[0].endpoint.TenantUID, "")
	job.AfterSequence = portions[0].events[0].Sequence - 1
	for _, p := range portions {
		job.AfterSequence = min(job.AfterSequence, p.events[0].Sequence-1)
		job.LastSequence = max(job.LastSequence, p.events[len(p.events)-1].Sequence)
	}
	for _, p := range portions {
		sequences := make([]int64, len(p.events))
		for i, event := range p.events {
			sequences[i] = event.Sequence
		}
		job.AddRecipient(p.endpoint.ID, sequences)
	}
	return &job
}
