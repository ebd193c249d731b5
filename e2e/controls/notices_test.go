package controls

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type notice struct {
	Type string
	Data struct {
		TenantID, EndpointID, URL, Reason             string
		DeliveryID, EventID, EventType, FailureReason string
		ConsecutiveFailures, AttemptCount             int
		DisabledUntil                                 time.Time
	}
}

func system(t *testing.T) testkit.Tenant { return testkit.OpenTenant(t, server(t).Client, "_system") }

// watch subscribes to the notices about one tenant.
func watch(t *testing.T, tenantID string, answer testkit.Answer, fields ...JSON) scene {
	return sceneOf(system(t), answer, append(fields, JSON{"filter": fmt.Sprintf("data.tenantId == %q", tenantID)})...)
}

// notices waits for n notices, and verifies each with the official library.
func (s scene) notices(t *testing.T, n int) (all []notice) {
	for _, r := range s.Receiver.Await(n) {
		require.Len(t, signers(t, r, s.Target.Secret), 1)
		var one notice
		require.NoError(t, json.Unmarshal(r.Body, &one))
		all = append(all, one)
	}
	return all
}

func (s scene) deliver(statuses ...int) {
	for _, status := range statuses {
		s.Receiver.Answer(testkit.Status(status))
		s.Finished(s.PublishOne())
	}
}

func TestNoticesTellTheStoryOfAnEndpoint(t *testing.T) {
	t.Parallel()
	s := newScene(t, "strict", nil)
	operator := watch(t, s.ID, nil, ordered, JSON{"eventTypes": []string{"endpoint.*"}})
	s.deliver(500, 200, 500, 500, 500, 200, 200, 500, 500, 500, 500)
	operator.notices(t, 4)
	s.patch(JSON{"status": "ACTIVE"})
	s.deliver(200, http.StatusGone)

	var story []string
	for _, n := range operator.notices(t, 6) {
		require.Equal(t, []string{s.ID, s.Target.ID, s.Receiver.URL}, []string{n.Data.TenantID, n.Data.EndpointID, n.Data.URL})
		story = append(story, fmt.Sprint(n.Type, " ", n.Data.ConsecutiveFailures, " ", n.Data.Reason))
	}
	require.Equal(t, []string{
		"endpoint.failing 2 ", "endpoint.recovered 0 ",
		"endpoint.failing 2 ", "endpoint.disabled 4 4 consecutive deliveries failed", "endpoint.recovered 0 ",
		"endpoint.disabled 1 The receiver answered 410 Gone",
	}, story)
}

func TestAFailedDeliveryMakesOneNoticeUnlessItsEndpointWasDisabled(t *testing.T) {
	t.Parallel()
	s := newScene(t, "tolerant", testkit.Status(500))
	operator := watch(t, s.ID, nil, ordered)
	s.patch(JSON{"status": "DISABLED"})
	s.PublishOne()
	s.patch(JSON{"status": "ACTIVE", "url": strings.Replace(s.Receiver.URL, "//", "//user:the-password@", 1)})
	testkit.Expect[any](s.API, http.StatusAccepted, "POST /endpoints/"+s.Target.ID+"/test", nil)
	s.Settle()
	d := s.Finished(s.PublishOne())

	got := operator.notices(t, 1)[0]
	want := notice{Type: "delivery.failed"}
	want.Data.TenantID, want.Data.EndpointID, want.Data.URL = s.ID, s.Target.ID, s.Endpoint(s.Target.ID).URL
	want.Data.DeliveryID, want.Data.EventID, want.Data.EventType = d.ID, d.EventID, "invoice.paid"
	want.Data.FailureReason, want.Data.AttemptCount, want.Data.ConsecutiveFailures = "EXHAUSTED", 2, 1
	require.Equal(t, want, got)
	require.NotContains(t, got.Data.URL, "the-password")
	require.Len(t, operator.Deliveries("endpointId="+operator.Target.ID), 1)
}

func TestTheNoticeOfACooldownSaysWhenItEnds(t *testing.T) {
	t.Parallel()
	s := newScene(t, "cooling", nil)
	operator := watch(t, s.ID, nil, JSON{"eventTypes": []string{"endpoint.disabled"}})
	s.deliver(500)
	until := operator.notices(t, 1)[0].Data.DisabledUntil
	require.NotZero(t, until)
	require.Equal(t, s.Endpoint(s.Target.ID).DisabledUntil, until)
}

func TestAFailedNoticeMakesNoFurtherNotice(t *testing.T) {
	t.Parallel()
	s := newScene(t, "strict", nil)
	operator := watch(t, s.ID, testkit.Status(http.StatusGone))
	s.deliver(500)
	testkit.Eventually(t, "the operator's endpoint is disabled", func() bool { return operator.Endpoint(operator.Target.ID).Status == "DISABLED" })
	feed, err := rig.All[notice](t.Context(), operator.Client, operator.Base+"/events?")
	require.NoError(t, err)
	require.NotEmpty(t, feed)
	for _, n := range feed {
		require.NotEqual(t, "_system", n.Data.TenantID)
	}
}

func TestTheSystemTenantIsReserved(t *testing.T) {
	t.Parallel()
	tenant := system(t)
	tenant.Refused(http.StatusConflict, "DELETE", nil)
	tenant.Refused(http.StatusConflict, "PUT", JSON{"profile": "h"})
	typo := JSON{"url": testkit.NewReceiver(t, nil).URL, "eventTypes": []string{"endpoint.failed"}}
	require.ElementsMatch(t, []string{"endpoint.failing", "endpoint.disabled", "endpoint.recovered", "delivery.failed", "certificate.expiring"},
		tenant.Refused(http.StatusBadRequest, "POST /endpoints", typo).Details.SupportedEventTypes)
	tenant.Key = testkit.NewTenant(t, tenant.Client, "standard").WithKey("events:read").Key
	tenant.Refused(http.StatusNotFound, "GET /events", nil)
}
