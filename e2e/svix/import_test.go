package svix

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// testImport copies from another Hookline's Svix routes.
func testImport(t *testing.T, d testkit.Deployment) {
	source, receiver := testkit.API{T: t, Client: testkit.Serve(t, "--dev").Client, Base: d.Base}, testkit.NewReceiver(t, nil)
	create(source, "/event-type", JSON{"name": "invoice.paid", "description": "Paid", "groupName": "Billing", "schemas": JSON{"1": JSON{"type": "object"}}})
	create(source, "/event-type", JSON{"name": "retired", "description": "", "archived": true})
	app := create(source, "/app", JSON{"name": "Acme", "uid": "acme", "metadata": JSON{"plan": "pro"}})
	create(source, "/app", JSON{"name": "Empty"})
	// The first two differ in nothing but their IDs and secrets.
	var paths, secrets []string
	for _, fields := range []JSON{{}, {}, {
		"uid": "full", "description": "Full", "filterTypes": []string{"invoice.paid"}, "channels": []string{"eu"}, "rateLimit": 7, "metadata": JSON{"k": "v"},
		"disabled": true, "headers": JSON{"X-Team": "a", "Authorization": "Bearer private"},
	}} {
		fields["url"] = receiver.URL
		paths = append(paths, "/app/"+app.ID+"/endpoint/"+create(source, "/app/acme/endpoint", fields).ID)
		secrets = append(secrets, read[record](source, paths[len(paths)-1]+"/secret").Key)
	}
	run := func(code int, more ...string) string {
		return testkit.Command(d.API, code, append([]string{"import", "--from-svix", source.URL, "--svix-token", source.Key}, more...)...)
	}
	require.Regexp(t, `Endpoints +3 created`, run(0, "--dry-run"))
	require.Empty(t, read[page[record]](d.API, "/app").Data)
	require.Empty(t, read[page[record]](d.API, "/event-type").Data)

	output := run(0)
	require.Regexp(t, `Event types +2 created, 0 unchanged\s+Tenants +2 created, 0 unchanged\s+Endpoints +3 created, 0 unchanged`, output)
	require.Contains(t, output, "(full): Svix masks the value of Authorization")
	undated := func(api testkit.API, path string) string {
		return regexp.MustCompile(`"(created|updated)At":"[^"]+"`).ReplaceAllString(string(read[json.RawMessage](api, path)), "")
	}
	for _, path := range append([]string{"/app/acme", "/event-type/invoice.paid", "/event-type/retired"}, paths...) {
		require.Equal(t, undated(source, path), undated(d.API, path))
	}
	require.Equal(t, JSON{"X-Team": "a"}, read[JSON](d.API, paths[2]+"/headers")["headers"])

	send(d.API, app.ID, nil)
	requests := receiver.Await(2)
	for _, secret := range secrets[:2] {
		require.NotEqual(t, verifies(t, secret, requests[0]), verifies(t, secret, requests[1]), "each old secret verifies one of the two")
	}

	testkit.Expect[any](d.API, http.StatusNoContent, "PATCH "+paths[2]+"/headers", JSON{"headers": JSON{"Authorization": "Bearer private"}})
	require.Regexp(t, `Event types +0 created, 2 unchanged\s+Tenants +0 created, 2 unchanged\s+Endpoints +0 created, 3 unchanged`, run(0))

	testkit.Expect[any](source, http.StatusOK, "PATCH "+paths[2], JSON{"channels": nil, "uid": nil, "rateLimit": nil, "url": receiver.URL + "/moved"})
	testkit.Expect[any](source, http.StatusOK, "PATCH /event-type/retired", JSON{"archived": false})
	require.Contains(t, run(0), "--update changes them")
	require.NotEqual(t, undated(source, paths[2]), undated(d.API, paths[2]))
	run(0, "--update")
	for _, path := range []string{paths[2], paths[2] + "/headers", "/event-type/retired"} {
		require.Equal(t, undated(source, path), undated(d.API, path))
	}

	// A customer deletes two endpoints, makes one again, and gives a third the name of one.
	for i, uid := range []string{"first", "second"} {
		testkit.Expect[any](source, http.StatusOK, "PATCH "+paths[i], JSON{"uid": uid})
	}
	run(0, "--update")
	for _, path := range paths[:2] {
		testkit.Expect[any](source, http.StatusNoContent, "DELETE "+path, nil)
	}
	again := create(source, "/app/acme/endpoint", JSON{"url": receiver.URL, "uid": "first"})
	testkit.Expect[any](source, http.StatusOK, "PATCH "+paths[2], JSON{"uid": "second"})
	require.Contains(t, run(1), "has this externalId already")
	require.Contains(t, run(0, "--update"), path.Base(paths[0])+": it has been deleted in Svix")
	require.Subset(t, read[JSON](d.API, "/app/acme/endpoint/first"), JSON{"id": again.ID, "disabled": false})
	require.Equal(t, path.Base(paths[2]), read[record](d.API, "/app/acme/endpoint/second").ID)
	require.Equal(t, true, read[JSON](d.API, paths[0])["disabled"])
	require.NotContains(t, run(0, "--update"), "deleted")

	// An export keeps the IDs that the company has stored.
	require.Contains(t, testkit.Command(d.API, 0, "export", "--format=csv"), path.Base(paths[0]))
	require.Contains(t, testkit.Command(d.API, 1, "import", "--from-svix", source.URL, "--svix-token", "wrong"), "401 Unauthorized")
	require.Contains(t, testkit.Command(d.API, 1, "import", "--from-svix", receiver.URL, "--svix-token", "any"), "not as Svix's API does; check --from-svix")
}

// The mock has what only a real Svix can hold.
func TestAnImportSaysWhatItCouldNotCopy(t *testing.T) {
	t.Parallel()
	const app, secret = "/app/app_1srOrx2ZWZBpBUvZwXKQmoEYga2", `{"key":"whsec_C2FVsBQIhrscChlQIMV+b5sSYspob7oD"}`
	receiver := testkit.NewReceiver(t, nil)
	endpoint := func(id, url string) string { return fmt.Sprintf(`{"id":"ep_%s","url":%q}`, id, url) }
	replies := map[string]string{
		"/event-type": `{"done":true,"data":[{"name":"beta","featureFlag":"f","schemas":{"2":{"title":"old"},"10":{"title":"new"}}},{"name":"bad","schemas":{"1":{"type":7}}}]}`,
		"/app":        `{"done":false,"iterator":"next","data":[{"id":"` + path.Base(app) + `","name":"Acme","rateLimit":3}]}`,
		"/app@next":   `{"done":true,"data":[{"id":"app_deletedMeanwhile","name":"Gone"}]}`,
		app + "/endpoint": `{"done":true,"data":[` + strings.Join([]string{
			endpoint("asymmetric", receiver.URL), endpoint("scripted", receiver.URL), endpoint("ftp", "ftp://127.0.0.1/"), endpoint("deleted", receiver.URL),
		}, ",") + `]}`,
		app + "/endpoint/ep_asymmetric/secret":       `{"key":"whpk_` + base64.StdEncoding.EncodeToString(make([]byte, 32)) + `"}`,
		app + "/endpoint/ep_scripted/secret":         secret,
		app + "/endpoint/ep_ftp/secret":              secret,
		app + "/endpoint/ep_scripted/transformation": `{"enabled":true,"code":"function handler(w) { return w }"}`,
	}
	var behindBrokenProxy atomic.Bool
	source := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		asked, _ := url.Parse(strings.TrimPrefix(r.URI, "/api/v1"))
		reply := replies[strings.TrimSuffix(asked.Path+"@"+asked.Query().Get("iterator"), "@")]
		switch {
		case r.N == 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case strings.HasSuffix(asked.Path, "/headers"):
			reply = `{"headers":{},"sensitive":[]}`
		case reply == "":
			w.WriteHeader(http.StatusNotFound)
			if !strings.HasSuffix(asked.Path, "/transformation") && !behindBrokenProxy.Load() {
				reply = `{"code":"not_found","detail":"Entity not found"}`
			}
		}
		_, _ = w.Write([]byte(reply))
	})
	api := testkit.API{T: t, Client: testkit.Serve(t, "--dev").Client, Base: "/api/v1"}
	for _, counts := range []string{"2 created, 0 unchanged", "0 created, 2 unchanged"} {
		output := testkit.Command(api, 1, "import", "--from-svix", source.URL, "--svix-token", "token")
		for _, said := range []string{
			"beta: it has a feature flag", "only version 10 is copied", "left out: event type bad: the schema", "throttleRate of 3 is given to each endpoint",
			"ep_asymmetric: Svix shows only the public half", "ep_scripted: its JavaScript transformation", "ep_ftp: url must be", "2 left out",
		} {
			require.Contains(t, output, said)
		}
		require.Regexp(t, `Tenants +[01] created.*\s+Endpoints +`+counts, output)
	}
	type copied struct {
		FormerID, Signing string
		Paused            bool
		RateLimit         int
	}
	require.Equal(t, []copied{{"ep_scripted", "hmac", true, 3}, {"ep_asymmetric", "ed25519", false, 3}}, read[rig.List[copied]](api, "/tenants/"+path.Base(app)+"/endpoints").Items)
	require.Subset(t, read[JSON](api, "/event-types/beta"), JSON{"archived": true, "schema": JSON{"title": "new"}})

	// What the operator has mended stays mended.
	scripted := "/tenants/" + path.Base(app) + "/endpoints/" + read[rig.List[rig.Endpoint]](api, "/tenants/"+path.Base(app)+"/endpoints").Items[0].ID
	testkit.Expect[any](api, http.StatusOK, "PATCH "+scripted, JSON{"paused": false, "transform": JSON{"body": "data"}})
	testkit.Expect[any](api, http.StatusOK, "PATCH /event-type/beta", JSON{"archived": false})
	require.NotRegexp(t, "JavaScript|feature flag", testkit.Command(api, 1, "import", "--from-svix", source.URL, "--svix-token", "token", "--update"))
	require.False(t, read[rig.Endpoint](api, scripted).Paused)
	require.Equal(t, false, read[JSON](api, "/event-type/beta")["archived"])

	behindBrokenProxy.Store(true)
	require.Contains(t, testkit.Command(api, 1, "import", "--from-svix", source.URL, "--svix-token", "token"), "404 Not Found, and not as Svix's API does")
	for _, r := range source.Requests() {
		require.Equal(t, "Bearer token", r.Header.Get("Authorization"))
	}
}
