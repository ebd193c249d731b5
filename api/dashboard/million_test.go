package dashboard_test

import (
	"log/slog"
	"net/http"
	"testing"
	"time"

	"github.com/hookline/hookline/api"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
)

const answerWithin = 200 * time.Millisecond

// BenchmarkMillion reports the slowest answer of each page and list call, the first included, and fails above the target.
func BenchmarkMillion(b *testing.B) {
	s := newSite(b)
	m := fillMillion(b, s)
	s.handler = api.New(api.Config{Service: s.service, Metrics: metrics.New(), Log: slog.New(slog.DiscardHandler)})
	// Signing in as byKey does would load a page, and so hide the cost of its first answer.
	operator, tenant, program := s.stranger(), s.stranger(), s.stranger()
	operator.post("/sign-in", "key", adminKey).leadsTo("/")
	tenant.get(s.link(m.scope, time.Hour, false)).leadsTo("/")
	program.header.Set("Authorization", "Bearer "+adminKey)

	measure := func(name string, r *reader, path, want string) {
		b.Run(name, func(b *testing.B) {
			r.t = b
			var slowest time.Duration
			for b.Loop() {
				start := time.Now()
				res := r.get(path)
				slowest = max(slowest, time.Since(start))
				res.is(http.StatusOK).has(want)
			}
			b.ReportMetric(float64(slowest.Microseconds())/1000, "slowest-ms")
			if slowest > answerWithin {
				b.Errorf("%s took %s; the target is %s", path, slowest, answerWithin)
			}
		})
	}

	const pages, rest = "/tenants/acme", "/api/v1/tenants/acme"
	measure("page/overview", operator, "/overview", "250,000")
	measure("page/tenants", operator, "/tenants", "tenant-999")
	measure("page/tenants-search", operator, "/tenants?q=acme", "1,000,000")
	measure("page/settings", operator, pages+"/settings", "automation")
	measure("page/endpoint-managed", operator, pages+"/endpoints/"+m.managed.ID, "Succeeded")
	measure("page/endpoints", tenant, pages+"/endpoints", m.busy.URL)
	measure("page/endpoint-30-days", tenant, pages+"/endpoints/"+m.busy.ID+"?span=30d", "succeeded")
	measure("page/endpoint-backlog", tenant, pages+"/endpoints/"+m.stuck.ID, "250,000")
	measure("page/endpoint-edit", tenant, pages+"/endpoints/"+m.busy.ID+"/edit", m.busy.URL)
	measure("page/delivery", tenant, pages+"/deliveries/"+m.oldest.ID, "rare.type")
	measure("page/delivery-in-line", tenant, pages+"/deliveries/"+m.queued.ID, "to be delivered first")
	measure("page/search", tenant, pages+"/deliveries?q="+m.middle.EventID, m.middle.ID)
	measure("page/catalog", tenant, pages+"/catalog", "Event catalog")
	measure("page/signatures", tenant, pages+"/signatures", "webhook-signature")

	for _, filter := range []struct{ name, query, want string }{
		{"all", "", "common."},
		{"pending", "status=PENDING", m.queued.ID},
		{"succeeded", "status=SUCCEEDED", "common."},
		{"rare-status", "status=FAILED", m.oldest.ID},
		{"rare-type", "eventType=rare.type", m.oldest.ID},
		{"no-match", "eventType=rare.type&status=PENDING", ""},
		{"endpoint", "endpointId=" + m.busy.ID + "&eventType=common.3", "common.3"},
		{"period", "since=" + domain.FormatTime(m.first) + "&until=" + domain.FormatTime(m.first.Add(time.Minute)), m.oldest.ID},
		{"deep-page", "cursor=" + m.middle.ID, "common."},
	} {
		measure("page/deliveries-"+filter.name, tenant, pages+"/deliveries?"+filter.query, filter.want)
		measure("rest/deliveries-"+filter.name, program, rest+"/deliveries?limit=250&"+filter.query, filter.want)
	}
	measure("rest/deliveries-event", program, rest+"/deliveries?eventId="+m.middle.EventID, m.middle.ID)
	measure("rest/events", program, rest+"/events?limit=250&cursor=500000", "common.")
	measure("rest/events-rare-type", program, rest+"/events?limit=250&type=rare.type", "rare.type")
	measure("rest/event-types", program, rest+"/event-types", "items")
	measure("rest/endpoints", program, rest+"/endpoints?limit=250", m.busy.URL)
	measure("rest/keys", program, rest+"/keys", "automation")
	measure("rest/tenants", program, "/api/v1/tenants?limit=250", "tenant-999")
}
