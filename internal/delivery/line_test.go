package delivery_test

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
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

var oneWorkflow = delivery.Room{Workflows: 1}

func firstGrant(grants delivery.Grants) *delivery.Grant {
	if len(grants.Workflows) == 0 {
		return nil
	}
	return &grants.Workflows[0]
}

func (l line) tryGrant() *delivery.Grant {
	return firstGrant(must(l.a.Core().Grant(l.t.Context(), l.id, oneWorkflow)))
}

func (l line) grant() domain.Run {
	l.t.Helper()
	grant := l.tryGrant()
	require.NotNil(l.t, grant)
	return grant.Run
}

func (l line) begin(run domain.Run) *delivery.Request {
	l.t.Helper()
	request, step, err := l.a.Core().Begin(l.t.Context(), run)
	require.NoError(l.t, err)
	require.NotNil(l.t, request, "%+v", step)
	return request
}

// denied requires that the other service gives the run no request, and returns the step instead.
func (l line) denied(run domain.Run) delivery.Step {
	l.t.Helper()
	request, step, err := l.b.Core().Begin(l.t.Context(), run)
	require.NoError(l.t, err)
	require.Nil(l.t, request)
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

func (l line) record(request *delivery.Request, status int) delivery.Step {
	return must(l.a.Core().Record(l.t.Context(), request, l.answered(status)))
}

// attempt takes the next delivery through one attempt.
func (l line) attempt(status int) domain.Run {
	l.t.Helper()
	run := l.grant()
	l.record(l.begin(run), status)
	return run
}

func (l line) verdict() domain.Verdict {
	return must(l.b.Core().HealthLog(l.t.Context(), l.id)).Judge(l.id)
}

// finishJobs has both services work on the same jobs.
func (l line) finishJobs() {
	work := func(s *service.Service) func() error {
		return func() (err error) {
			for more := true; more && err == nil; {
				more, err = s.Jobs().Round(l.t.Context())
			}
			return err
		}
	}
	together(l.t, work(l.a), work(l.b))
}

func (l line) notices(noticeType string) int {
	system := must(l.a.Tenant(l.t.Context(), service.Operator, domain.SystemTenant))
	return len(must(system.Events(l.t.Context(), service.EventQuery{Type: noticeType}, domain.Page{Limit: domain.MaxPageSize})).Items)
}

func (l line) overdue() []domain.Delivery { return must(l.read().Overdue(l.now(), 10)) }

var (
	succeeded  = delivery.Step{Kind: delivery.StepDone}
	superseded = delivery.Step{Kind: delivery.StepSuperseded}
	retryLater = delivery.Step{Kind: delivery.StepRetry, Delay: backoff}
	plain      = service.EndpointChange{}
)

func failed(reason domain.FailureReason) delivery.Step {
	return delivery.Step{Kind: delivery.StepDone, Reason: reason}
}
