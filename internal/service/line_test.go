package service_test

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// line is a tenant with one endpoint, driven step by step through service a.
type line struct {
	*deployment
	scope *service.Scope
	id    string
}

func (d *deployment) newLine(profile string, ch service.EndpointChange) line {
	ctx := d.t.Context()
	tenantID, _ := domain.NewID()
	_, _, err := d.a.PutTenant(ctx, service.Operator, tenantID, service.TenantChange{Profile: domain.Some(profile)})
	require.NoError(d.t, err)
	scope := must(d.a.Tenant(ctx, service.Operator, tenantID))
	ch.URL, ch.EventTypes = domain.Some("http://127.0.0.1/never-called"), domain.Some([]string{"*"})
	e, _, err := scope.CreateEndpoint(ctx, ch, "")
	require.NoError(d.t, err)
	return line{d, scope, e.ID}
}

func (l line) publish(n int) []domain.Event {
	events := must(l.scope.PublishBatch(l.t.Context(), slices.Repeat([]service.EventInput{{Type: "a", Data: []byte("{}")}}, n)))
	// Publishing stamps by the system's clock, which the deployment's must not trail.
	l.pass(max(0, domain.Now().Sub(l.now())))
	return events
}

func (l line) endpoint() domain.Endpoint { return must(l.read().Endpoint(l.id)) }

func (l line) delivery(run domain.Run) domain.Delivery {
	return must(l.read().Delivery(run.DeliveryID))
}

func (l line) count(status domain.DeliveryStatus) int {
	return int(must(l.read().CountDeliveries(l.id, status, domain.Period{})))
}

func (l line) setStatus(status domain.EndpointStatus) error {
	_, err := l.scope.UpdateEndpoint(l.t.Context(), l.id, service.EndpointChange{Status: domain.Some(status)})
	return err
}

func (l line) tryClaim() *service.Claim {
	claim, _, err := l.a.Claim(l.t.Context(), l.id)
	require.NoError(l.t, err)
	return claim
}

func (l line) claim() domain.Run {
	l.t.Helper()
	claim := l.tryClaim()
	require.NotNil(l.t, claim)
	return claim.Run
}

func (l line) begin(run domain.Run) *service.Ticket {
	l.t.Helper()
	ticket, step, err := l.a.Begin(l.t.Context(), run)
	require.NoError(l.t, err)
	require.NotNil(l.t, ticket, "%+v", step)
	return ticket
}

// denied requires that the other service gives the run no ticket, and returns the step instead.
func (l line) denied(run domain.Run) domain.Step {
	l.t.Helper()
	ticket, step, err := l.b.Begin(l.t.Context(), run)
	require.NoError(l.t, err)
	require.Nil(l.t, ticket)
	return step
}

func (l line) answered(status int) domain.Attempt {
	l.pass(time.Millisecond)
	a := domain.Attempt{StartedAt: l.now(), StatusCode: status}
	if status != 200 {
		a.ErrorKind = domain.KindStatus
	}
	return a
}

func (l line) record(ticket *service.Ticket, status int) domain.Step {
	defer l.a.Land(ticket)
	return must(l.a.Record(l.t.Context(), ticket, l.answered(status)))
}

// attempt takes the next delivery through one attempt.
func (l line) attempt(status int) domain.Run {
	l.t.Helper()
	run := l.claim()
	l.record(l.begin(run), status)
	return run
}

func (l line) verdict() domain.Verdict { return must(l.b.HealthLog(l.t.Context(), l.id)).Judge(l.id) }

// finishChores has both services work on the same chores.
func (l line) finishChores() {
	work := func(s *service.Service) func() error {
		return func() (err error) {
			for more := true; more && err == nil; {
				more, err = s.RunChores(l.t.Context())
			}
			return err
		}
	}
	together(l.t, work(l.a), work(l.b))
}

func (l line) notices(noticeType string) int {
	system := must(l.a.Tenant(l.t.Context(), service.Operator, domain.SystemTenant))
	return len(must(system.Events(l.t.Context(), noticeType, domain.Page{Limit: domain.MaxPageSize})).Items)
}

func (l line) overdue() []domain.Delivery { return must(l.read().Overdue(l.now(), 10)) }

var (
	succeeded  = domain.Step{Kind: domain.StepDone}
	superseded = domain.Step{Kind: domain.StepSuperseded}
	retryLater = domain.Step{Kind: domain.StepRetry, Delay: backoff}
	plain      = service.EndpointChange{}
)

func failed(reason domain.FailureReason) domain.Step {
	return domain.Step{Kind: domain.StepDone, Reason: reason}
}
