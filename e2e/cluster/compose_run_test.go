package cluster

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/types"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// network gives each "container:port" of the compose file a free loopback address.
type network map[string]string

var hostPort = regexp.MustCompile(`[\w.]+:\d{4}\b`)

func newNetwork(t *testing.T, services types.Services) network {
	n := network{}
	for name, service := range services {
		for _, container := range containers(name, service) {
			for _, value := range service.Environment.ToMapping() {
				if port, listens := strings.CutPrefix(value, "0.0.0.0:"); listens {
					n[container+":"+port] = testkit.FreeAddress(t)
				}
			}
		}
		for _, published := range service.Ports {
			target := fmt.Sprint(name, ":", published.Target)
			require.Contains(t, n, target, "nothing listens behind the port %s", published.Published)
			n[published.HostIP+":"+published.Published] = n[target]
		}
	}
	return n
}

func containers(name string, service types.ServiceConfig) []string {
	names := []string{name}
	for i := 1; i < service.GetScale(); i++ {
		names = append(names, fmt.Sprint(name, i))
	}
	return names
}

// localize rewrites the addresses in a container's setting.
func (n network) localize(t *testing.T, container, setting string) string {
	return hostPort.ReplaceAllStringFunc(setting, func(address string) string {
		address = strings.Replace(address, "0.0.0.0", container, 1)
		require.Contains(t, n, address, "%s names an address where nothing listens", container)
		return n[address]
	})
}

// startPostgres sets a server up as the image would, password included, and returns its address.
func startPostgres(t *testing.T, env map[string]string) string {
	server := testkit.OwnPostgres(t)
	conn, err := pgx.Connect(t.Context(), server.URL)
	require.NoError(t, err)
	defer func() { _ = conn.Close(t.Context()) }()
	var rules string
	require.NoError(t, conn.QueryRow(t.Context(), "SHOW hba_file").Scan(&rules))
	require.NoError(t, os.WriteFile(rules, []byte("host all all 127.0.0.1/32 scram-sha-256\n"), 0o600))
	for _, statement := range []string{
		"ALTER ROLE " + env["POSTGRES_USER"] + " PASSWORD '" + env["POSTGRES_PASSWORD"] + "'",
		"CREATE DATABASE " + env["POSTGRES_DB"], "SELECT pg_reload_conf()",
	} {
		_, err := conn.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	parsed, err := url.Parse(server.URL)
	require.NoError(t, err)
	return parsed.Host
}

// No container runs here: the file's commands, settings and health checks do, as local processes.
func TestTheComposeFilesCommandsDeliver(t *testing.T) {
	t.Parallel()
	services := composeServices(t)
	n := newNetwork(t, services)
	n["postgres:5432"] = startPostgres(t, services["postgres"].Environment.ToMapping())
	delete(services, "postgres")

	var checks []func() bool
	for name, service := range services {
		for _, container := range containers(name, service) {
			var env []string
			for setting, value := range service.Environment.ToMapping() {
				env = append(env, setting+"="+n.localize(t, container, value))
			}
			testkit.ShowOnFailure(t, container, testkit.Launch(t, env, service.Command...))
			check := service.HealthCheck.Test
			require.EqualValues(t, []string{"CMD", "hookline"}, check[:2], "the image has no other program")
			checks = append(checks, func() bool { return testkit.Launch(t, env, check[2:]...).Wait(testkit.Patience) == 0 })
		}
	}
	require.Len(t, checks, 4)
	for _, check := range checks {
		testkit.Eventually(t, "a health check passes", check)
	}

	api := rig.Client{URL: "http://" + n["127.0.0.1:8080"], Key: rig.AdminKey, Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}
	_, delivery := requireDelivery(t, api)
	cookie, _, _ := strings.Cut(testkit.API{T: t, Client: api}.Send("POST /sign-in", "key="+rig.AdminKey).Header.Get("Set-Cookie"), ";")
	operator := rig.Client{URL: api.URL, Header: http.Header{"Cookie": {cookie}}}
	require.Equal(t, http.StatusOK, status(t, operator, "/temporal/api/v1/namespaces/default/workflows/"+delivery.WorkflowID))
}
