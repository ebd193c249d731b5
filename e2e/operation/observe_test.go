package operation

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestMetricsFollowTheWork(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--dev", testkit.Profiles(t, "{name: slow, retry: {delays: [1h]}}"))
	tenant := testkit.NewTenant(t, server.Client, "slow")
	for _, status := range []int{200, 410, 500} {
		tenant.AddEndpoint(testkit.NewReceiver(t, testkit.Status(status)).URL)
	}
	tenant.Publish("invoice.paid", "1")
	scraper, text := testkit.API{T: t, Client: server.Client}, ""
	for _, line := range []string{
		"events_accepted_total 1", `attempts_total{outcome="success"} 1`, `attempts_total{outcome="status"} 2`,
		`deliveries_finished_total{outcome="success"} 1`, `deliveries_finished_total{outcome="gone"} 1`,
		"attempt_duration_seconds_count 3", "delivery_latency_seconds_count 3", "backlog_deliveries 1", "endpoints_disabled 1", "store_up 1",
	} {
		testkit.Eventually(t, "the metrics show "+line, func() bool {
			text = string(scraper.Send("GET /metrics", nil).Body)
			return strings.Contains(text, "\nhookline_"+line+"\n")
		})
	}
	require.Regexp(t, `\nhookline_backlog_age_seconds [0.]*[1-9]`, text)
	require.NotRegexp(t, tenant.ID+`|invoice\.paid|127\.0\.0\.1`, text)

	scraper.Key = tenant.WithKey("webhooks:manage").Key
	scraper.Refused(http.StatusForbidden, "GET /metrics", nil)
	scraper.Key = ""
	scraper.Refused(http.StatusUnauthorized, "GET /metrics", nil)
	scraper.Key = rig.AdminKey
	text = string(scraper.Send("GET /metrics", nil).Body)
	require.Contains(t, text, `hookline_http_responses_total{status="4xx"} 2`)
	require.Contains(t, text, `hookline_http_responses_total{status="5xx"} 0`)
}

// logged reports whether one line of a JSON log has all the fields.
func logged(output string, fields object) bool {
	for line := range strings.Lines(output) {
		var entry object
		matches := json.Unmarshal([]byte(line), &entry) == nil
		for name, value := range fields {
			matches = matches && entry[name] == value
		}
		if matches {
			return true
		}
	}
	return false
}

func TestLogsAndFilesHoldIDsAndNoSecrets(t *testing.T) {
	t.Parallel()
	const payload, password, header, path = "canary-payload", "canary-password", "canary-header", "canary-path"
	server := testkit.Serve(t, "--dev", "--log-level=debug", "--log-format=json",
		testkit.Profiles(t, "{name: touchy, retry: {delays: [50ms]}, health: {disableAfter: 1}}"))
	tenant := testkit.NewTenant(t, server.Client, "touchy").WithKey("webhooks:manage", "events:publish")
	echo := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 1 {
			conn, _, _ := http.NewResponseController(w).Hijack()
			_, _ = fmt.Fprintf(conn, "%s%s\r\n\r\n", r.Body, r.Header.Get("X-Key"))
			_ = conn.Close()
			return
		}
		w.Header().Set("Location", r.URI)
		w.WriteHeader(http.StatusFound)
		_, _ = fmt.Fprint(w, r.Header, string(r.Body))
	})
	target := strings.Replace(echo.URL, "//", "//user:"+password+"@", 1) + "/" + path
	endpoint := tenant.AddEndpoint(target, object{"headers": object{"X-Key": header}})
	rotated := testkit.Expect[rig.Endpoint](tenant.API, http.StatusOK, "POST /endpoints/"+endpoint.ID+"/rotate-secret", nil)
	link := testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", nil).URL
	_, err := rig.Client{URL: link}.Do(t.Context(), http.MethodGet, "", nil)
	require.NoError(t, err)
	delivery := tenant.Finished(tenant.Publish("a", `"`+payload+`"`))
	testkit.Eventually(t, "the endpoint is disabled", func() bool { return tenant.Endpoint(endpoint.ID).Status == "DISABLED" })
	problem := tenant.Refused(http.StatusBadRequest, "POST /events", `{"type":"a","data":`+payload+`}`)
	tenant.Refused(http.StatusBadRequest, "POST /endpoints", object{"url": target + " x", "secret": endpoint.Secret})
	require.Zero(t, server.Stop())

	require.True(t, logged(server.Output(), object{"requestId": problem.RequestID, "status": 400.0}))
	require.True(t, logged(server.Output(), object{"msg": "attempt failed", "deliveryId": delivery.ID, "endpointId": endpoint.ID}))
	require.True(t, logged(server.Output(), object{"msg": "delivery failed", "deliveryId": delivery.ID, "tenantId": tenant.ID}))

	secrets := []string{
		password, header, strings.TrimPrefix(echo.Requests()[0].Header.Get("Authorization"), "Basic "), tenant.Key, rig.AdminKey, link[len(link)-32:],
	}
	for _, key := range []string{endpoint.Secret, rotated.Secret, readFiles(t, server, "encryption.key")["encryption.key"]} {
		key = strings.TrimSpace(strings.TrimPrefix(key, "whsec_"))
		raw, err := base64.StdEncoding.DecodeString(key)
		require.NoError(t, err)
		secrets = append(secrets, key, string(raw))
	}
	lacks := func(texts map[string]string, words ...string) {
		t.Helper()
		for name, text := range texts {
			for _, word := range words {
				require.False(t, strings.Contains(text, word), "%s holds %q", name, word)
			}
		}
	}
	ours, temporals := readFiles(t, server, "hookline.db*"), readFiles(t, server, "temporal*")
	// The search finds what is there in the clear, so it would find a leak.
	require.True(t, strings.Contains(ours["hookline.db"]+ours["hookline.db-wal"], payload))
	require.True(t, strings.Contains(temporals["temporal.db"]+temporals["temporal.db-wal"], delivery.ID))
	lacks(ours, secrets...)
	lacks(temporals, append(secrets, payload, path)...)
	lacks(map[string]string{"the log": server.Output()}, append(secrets, payload, path)...)
}

func TestMarkupStaysTextInLogsAndInTemporal(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"text", "json"} {
		server := testkit.Serve(t, "--dev", "--log-level=debug", "--log-format="+format, testkit.Profiles(t, onceProfile))
		api := testkit.API{T: t, Client: server.Client}
		for _, path := range []string{"/api/v1/tenants/", "/tenants/", "/link?token="} {
			api.Send("GET "+path+url.PathEscape("a\"\r\nlevel=ERROR msg=forged \x1b[2J\u2028"), nil)
		}
		for _, markup := range []string{"a' OR TenantId != '", "a`[b](c)`", "a\"", "a\\"} {
			api.Refused(http.StatusBadRequest, "PUT "+rig.TenantPath(url.PathEscape(markup)), object{})
		}
		// These have all the signs that are allowed.
		tenant, eventType := testkit.OpenTenant(t, server.Client, "__a__:--@b.c"), "__a__://b.c--"
		testkit.Expect[struct{}](tenant.API, http.StatusCreated, "PUT", object{"profile": "once"})
		tenant.AddEndpoint(testkit.NewReceiver(t, testkit.Status(500)).URL, object{"eventTypes": []string{"__a__:*"}})
		tenant.Refused(http.StatusBadRequest, "POST /events", object{"type": "a' OR 'a' = 'a", "data": 1})
		tenant.Refused(http.StatusBadRequest, "POST /events", object{"type": "a`b", "data": 1})
		delivery, temporal := tenant.Finished(tenant.Publish(eventType, "1")), testkit.Temporal(t, server.TemporalAddress)
		testkit.Eventually(t, "Temporal finds the delivery by them", func() bool {
			found, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{
				Query: "TenantId = '" + tenant.ID + "' AND EventType = '" + eventType + "'",
			})
			require.NoError(t, err)
			return len(found.GetExecutions()) == 1 && found.GetExecutions()[0].GetExecution().GetWorkflowId() == delivery.WorkflowID
		})
		require.Zero(t, server.Stop())
		require.Contains(t, server.Output(), "forged")
		require.NotRegexp(t, "(?m)^level=ERROR|[\r\x1b\u2028]", server.Output())
	}
}
