package operation

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestTheAlertRulesFireForTheirFaults(t *testing.T) {
	t.Parallel()
	testkit.Run(t, "", nil, "promtool", "check", "rules", testkit.RepoPath(t, "monitoring/alerts.yml"))
	testkit.Run(t, "testdata", nil, "promtool", "test", "rules", "alerts_test.yml")
}

func grafanaQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal([]byte(testkit.ReadRepoFile(t, "monitoring/grafana-dashboard.json")), &dashboard))
	variables := strings.NewReplacer("$job", "hookline", "$__rate_interval", "1m", "$__range", "1h")
	for _, panel := range dashboard.Panels {
		require.NotEmpty(t, panel.Targets)
		for _, target := range panel.Targets {
			queries = append(queries, variables.Replace(target.Expr))
		}
	}
	return queries
}

// A query with a wrong name or label is valid and finds nothing, so a real Prometheus must find something for each.
func TestTheShippedQueriesFindTheRealMetrics(t *testing.T) {
	t.Parallel()
	testkit.Program(t, "prometheus")
	server, dir, address := testkit.Serve(t), t.TempDir(), testkit.FreeAddress(t)
	config := testkit.Write(t, dir, "prometheus.yml", fmt.Sprintf(
		"scrape_configs: [{job_name: hookline, scrape_interval: 500ms, authorization: {credentials: %s}, static_configs: [{targets: [%q]}]}]",
		rig.AdminKey, strings.TrimPrefix(server.URL, "http://")))
	process := testkit.Start(t, nil, "prometheus", "--config.file", config, "--storage.tsdb.path", dir, "--web.listen-address", address)
	testkit.AwaitOutput(t, process, "ready to receive web requests")
	prometheus := testkit.API{T: t, Client: rig.Client{URL: "http://" + address}}

	selectors := regexp.MustCompile(`hookline_\w+(\{.*?\})?`).FindAllString(testkit.ReadRepoFile(t, "monitoring/alerts.yml"), -1)
	queries := grafanaQueries(t)
	require.NotEmpty(t, selectors)
	require.NotEmpty(t, queries)
	for _, query := range append(queries, selectors...) {
		testkit.Eventually(t, query+" finds a series", func() bool {
			type reply struct {
				Data struct{ Result []json.RawMessage }
			}
			return len(testkit.Expect[reply](prometheus, http.StatusOK, "GET /api/v1/query?query="+url.QueryEscape(query), nil).Data.Result) > 0
		})
	}
}
