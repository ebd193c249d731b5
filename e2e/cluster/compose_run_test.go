package cluster

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// dotEnv is what an operator puts in .env. The password has what a URL would have to escape.
var dotEnv = map[string]string{
	"POSTGRES_PASSWORD": "p/w+d =@%", "HOOKLINE_ADMIN_KEY": rig.AdminKey, "HOOKLINE_ENCRYPTION_KEY": rig.EncryptionKey,
	"HOOKLINE_ALLOW_NETWORK": "127.0.0.1/32", "HOOKLINE_ALLOW_HTTP": "true",
}

func interpolate(value string) string {
	return variable.ReplaceAllStringFunc(value, func(v string) string { return dotEnv[variable.FindStringSubmatch(v)[1]] })
}

// network gives each "container:port" of the compose file a free loopback address.
type network map[string]string

var hostPort = regexp.MustCompile(`[\w.]+:\d{4}\b`)

func newNetwork(t *testing.T, services map[string]composeService) network {
	n := network{}
	for name, service := range services {
		for _, container := range containers(name, service) {
			for _, value := range service.Environment {
				if port, listens := strings.CutPrefix(value, "0.0.0.0:"); listens {
					n[container+":"+port] = freeAddress(t)
				}
			}
		}
		for _, published := range service.Ports {
			cut := strings.LastIndex(published, ":")
			require.Contains(t, n, name+published[cut:], "nothing listens behind %s", published)
			n[published[:cut]] = n[name+published[cut:]]
		}
	}
	return n
}

func containers(name string, service composeService) []string {
	names := []string{name}
	for i := 1; i < service.Deploy.Replicas; i++ {
		names = append(names, fmt.Sprint(name, i))
	}
	return names
}

// localize rewrites the addresses in a container's setting. self is the host by which the setting means that container.
func (n network) localize(t *testing.T, container, self, setting string) string {
	return hostPort.ReplaceAllStringFunc(setting, func(address string) string {
		address = strings.Replace(address, self, container, 1)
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
		"ALTER ROLE " + env["POSTGRES_USER"] + " PASSWORD '" + interpolate(env["POSTGRES_PASSWORD"]) + "'",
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
	n["postgres:5432"] = startPostgres(t, services["postgres"].Environment)
	delete(services, "postgres")

	var checks []string
	for name, service := range services {
		for _, container := range containers(name, service) {
			var env []string
			for setting, value := range service.Environment {
				env = append(env, setting+"="+interpolate(n.localize(t, container, "0.0.0.0", value)))
			}
			testkit.ShowOnFailure(t, container, testkit.Launch(t, env, service.Command...))
			checks = append(checks, n.localize(t, container, "127.0.0.1", service.Healthcheck.Test[len(service.Healthcheck.Test)-1]))
		}
	}
	require.Len(t, checks, 4)
	for _, check := range checks {
		testkit.Eventually(t, check+" answers", func() bool { return status(t, rig.Client{URL: check}, "") == http.StatusOK })
	}

	api := rig.Client{URL: "http://" + n["127.0.0.1:8080"], Key: rig.AdminKey, Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}
	_, delivery := requireDelivery(t, api)
	cookie, _, _ := strings.Cut(testkit.API{T: t, Client: api}.Send("POST /sign-in", "key="+rig.AdminKey).Header.Get("Set-Cookie"), ";")
	operator := rig.Client{URL: api.URL, Header: http.Header{"Cookie": {cookie}}}
	require.Equal(t, http.StatusOK, status(t, operator, "/temporal/api/v1/namespaces/default/workflows/"+delivery.WorkflowID))
}
