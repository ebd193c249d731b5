package formats

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var types = map[string][]string{
	"trainar": {"task.created", "task.status_changed", "task.completed", "session.started", "session.completed", "skill.executed"},
	"lms":     {"learner.updated", "learner.started", "learner.completed"},
	"opentrain": {
		"proposal.received", "proposal.status_changed", "message.received", "contract.created",
		"milestone.status_changed", "payment.pending", "approval.confirmed", "contract.budget_state_changed",
	},
	"opentrain-partner": {
		"contract.started", "contract.ended", "project_link.created", "project_link.removed",
		"install.revoked", "milestone.funded", "milestone.budget_low", "milestone.budget_depleted",
	},
	"h": {hStatus},
}

func feed(tenant testkit.Tenant) []rig.Event {
	return testkit.Expect[rig.List[rig.Event]](tenant.API, 200, "GET /events", nil).Items
}

func TestEachCatalogTakesItsOwnTypesOnly(t *testing.T) {
	t.Parallel()
	for profile, want := range types {
		t.Run(profile, func(t *testing.T) {
			t.Parallel()
			tenant := newTenant(t, profile)
			var listed []string
			for _, entry := range catalog(tenant) {
				listed = append(listed, entry.Type)
				require.NotEmpty(t, entry.Description)
				require.Equal(t, !strings.HasPrefix(profile, "opentrain"), strings.HasPrefix(string(entry.Schema), "{"), "schema of %s", entry.Type)
				tenant.Publish(entry.Type, `{"extra":1,`+string(entry.Example[1:]))
			}
			require.Equal(t, want, listed)
			problem := tenant.Refused(400, "POST /events", `{"type":"invoice.paid","data":{}}`)
			require.Equal(t, "type", problem.Details.Field)
			require.Equal(t, want, problem.Details.SupportedEventTypes)
		})
	}
}

func TestStandardTakesAnyWellFormedType(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	require.Empty(t, catalog(tenant))
	tenant.Publish("Any_thing-2.goes", "{}")
	for _, bad := range []string{"", "a b", "a*", "é"} {
		require.Equal(t, "type", tenant.Refused(400, "POST /events", object{"type": bad, "data": object{}}).Details.Field)
	}
}

func TestASchemaErrorGivesThePath(t *testing.T) {
	t.Parallel()
	for _, row := range []struct{ profile, eventType, old, new, path string }{
		{"h", hStatus, `"completed"`, `"done"`, "/status"},
		{"h", hStatus, `"session_id"`, `"sessionId"`, "/session_id"},
		{"trainar", "task.created", `"WO-1042"`, `1042`, "/external_id"},
		{"trainar", "task.completed", `"integration":null`, `"integration":{"integration_id":"x"}`, "/integration/provider"},
		{"trainar", "task.completed", `"completed_at"`, `"completedAt"`, "/completed_at"},
		{"lms", "learner.completed", `"raw":92`, `"raw":"92"`, "/attempt/score/raw"},
		{"lms", "learner.completed", `"lesson_status":"passed"`, `"a/b":1`, "/attempt/data/a~1b"},
		{"lms", "learner.updated", `"courseId"`, `"course"`, "/connection/courseId"},
	} {
		tenant := newTenant(t, row.profile)
		data := strings.Replace(example(tenant, row.eventType), row.old, row.new, 1)
		problem := tenant.Refused(400, "POST /events", fmt.Sprintf(`{"type":%q,"data":%s}`, row.eventType, data))
		require.Equal(t, row.path, problem.Details.Path)
		require.Equal(t, "data"+strings.NewReplacer("/", ".", "~1", "/").Replace(row.path), problem.Details.Field)
		require.Contains(t, problem.Error, problem.Details.Field)
		require.Empty(t, feed(tenant))
	}
}

func TestLMSTakesACollectionConnection(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "lms")
	data := strings.Replace(example(tenant, "learner.updated"), `"courseId":"course_1","externalId":null`, `"collectionId":"c_1"`, 1)
	require.Contains(t, string(tenant.Publish("learner.updated", data).Data), "collectionId")
}

func batch(events ...string) string { return `{"events":[` + strings.Join(events, ",") + `]}` }

func TestABatchIsPublishedInOrderOrNotAtAll(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "trainar"), testkit.NewReceiver(t, nil)
	tenant.AddEndpoint(receiver.URL)
	event := func(name, key string) string {
		return fmt.Sprintf(`{"type":%q,"idempotencyKey":%q,"data":%s}`, name, key, example(tenant, name))
	}
	const route = "POST /events/batch"
	pair := batch(event("task.status_changed", "changed"), event("task.completed", "completed"))
	published := testkit.Expect[rig.List[rig.Event]](tenant.API, 202, route, pair).Items
	require.Equal(t, []string{"task.status_changed", "task.completed"}, []string{published[0].Type, published[1].Type})
	require.Equal(t, []int64{1, 2}, []int64{published[0].Sequence, published[1].Sequence})
	require.Equal(t, published, testkit.Expect[rig.List[rig.Event]](tenant.API, 202, route, pair).Items)

	fresh := event("task.created", "created")
	for _, row := range []struct {
		status      int
		body, field string
	}{
		{400, batch(fresh, `{"type":"task.completed","data":{}}`), "events[1].data.task_id"},
		{400, batch(fresh, `{"type":"unknown","data":{}}`), "events[1].type"},
		{400, batch(fresh, `{"tpye":"task.created"}`), "events[1].tpye"},
		// These two are found inside the transaction, after the first event was written.
		{409, batch(fresh, event("skill.executed", "changed")), "events[1].idempotencyKey"},
		{409, batch(fresh, event("skill.executed", "created")), "events[1].idempotencyKey"},
		{400, batch(), "events"},
		{413, batch(slices.Repeat([]string{fresh}, 1001)...), "events"},
	} {
		require.Equal(t, row.field, tenant.Refused(row.status, route, row.body).Details.Field)
	}
	tenant.WithKey("events:read").Refused(403, route, batch(fresh))
	require.Equal(t, published, feed(tenant))
	require.EqualValues(t, 3, publishExample(tenant, "task.created").Sequence)
	tenant.Settle()
	require.Len(t, receiver.Requests(), 3)
}

func TestABatchOfAThousand(t *testing.T) {
	t.Parallel()
	events := make([]string, 1000)
	for i := range events {
		events[i] = fmt.Sprintf(`{"type":"n","data":%d}`, i+1)
	}
	published := testkit.Expect[rig.List[rig.Event]](newTenant(t, "standard").API, 202, "POST /events/batch", batch(events...)).Items
	require.Len(t, published, len(events))
	for i, e := range published {
		require.EqualValues(t, i+1, e.Sequence)
		require.Equal(t, fmt.Sprint(i+1), string(e.Data))
	}
}
