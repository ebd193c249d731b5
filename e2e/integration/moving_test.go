package integration

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func saved(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "endpoints.txt")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func exported(api testkit.API, name string, args ...string) (path, text string) {
	path = filepath.Join(api.T.TempDir(), name)
	testkit.Command(api, 0, append([]string{"export", path}, args...)...)
	content, err := os.ReadFile(path)
	require.NoError(api.T, err)
	return path, string(content)
}

func testMoving(t *testing.T, d testkit.Deployment) {
	const secret = "whsec_YSBzZWNyZXQgZm9yIHRyeWluZyBpdCBvdXQ="
	receiver := testkit.NewReceiver(t, nil)
	withLogin := strings.Replace(receiver.URL, "://", "://user:p%40ss-word@", 1)
	sheet, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.Join([]string{
		"Our customers;;;", "",
		"Tenant;URL;Event Types;Secret;Description;headers.X-Token;Status;Tenant Name;Profile;Rate Limit;Retry;Auth",
		"acme;" + withLogin + ";invoice.*, order.paid;" + secret + ";=cmd|'/c calc'!A1;header-secret;;Zoë's;;0,5;",
		"acme;" + receiver.URL + "/off;a;;;;disabled;;;;\"{\"\"delays\"\":[]}\";" + `"{""tokenUrl"":""` + receiver.URL + `"",""clientId"":""i"",""clientSecret"":""client-secret""}"`,
		"acme;" + receiver.URL + "/off;b", ";;;", "empty;;;;;;;;trainar",
	}, "\r\n"))
	require.NoError(t, err)
	file, backend := saved(t, sheet), d.API
	backend.Key = testkit.Expect[struct{ Key string }](d.API, http.StatusCreated, "POST /api/v1/keys", JSON{"scopes": []string{"tenants:manage", "webhooks:manage"}}).Key

	require.Regexp(t, `Tenants +2 created, 0 unchanged\s+Endpoints +3 created`, testkit.Command(backend, 0, "import", file, "--dry-run"))
	d.Refused(http.StatusNotFound, "GET "+rig.TenantPath("acme"), nil)
	require.Regexp(t, `Rows imported: 4 of 4(?s:.*)Endpoints +3 created, 0 unchanged\s+New secrets +2`, testkit.Command(backend, 0, "import", file))
	require.Regexp(t, `^Rows[^-]*Endpoints +0 created, 3 unchanged\s*$`, testkit.Command(backend, 0, "import", file))

	acme := testkit.OpenTenant(t, d.Client, "acme")
	acme.Publish("order.paid", "1")
	got := receiver.Await(1)[0]
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(got.Body, got.Header))
	require.Equal(t, "header-secret", got.Header.Get("X-Token"))

	// What a customer has changed since stays, unless the operator asks.
	first := testkit.Expect[rig.List[rig.Endpoint]](acme.API, http.StatusOK, "GET /endpoints", nil).Items[2]
	acme.Patch(first.ID, JSON{"eventTypes": []string{"*"}})
	require.Contains(t, testkit.Command(backend, 0, "import", file), "line 4: the endpoint exists with other settings")
	require.Equal(t, []string{"*"}, acme.Endpoint(first.ID).EventTypes)
	require.Contains(t, testkit.Command(backend, 0, "import", file, "--update"), "0 created, 2 unchanged, 1 updated")
	require.Equal(t, first.EventTypes, acme.Endpoint(first.ID).EventTypes)

	testkit.Command(backend, 0, "import", "--update", saved(t, "tenant,url,eventTypes,headers.X-Team\nacme,"+withLogin+",order.paid invoice.*,billing"))
	require.Equal(t, map[string]string{"X-Token": "********", "X-Team": "********"}, acme.Endpoint(first.ID).Headers)

	masked, text := exported(backend, "masked.csv")
	require.Contains(t, text, ",'=cmd|")
	require.NotRegexp(t, `whsec_|-secret|-word`, text)
	require.NotContains(t, testkit.Command(backend, 0, "import", masked), "other settings")
	require.Contains(t, testkit.Command(backend, 1, "export", "--secrets"), "lacks the scope admin")

	// Endpoints get new IDs, and tenants are imported several at a time.
	contents := func() []string {
		_, text := exported(d.API, "all.jsonl", "--secrets")
		return slices.Sorted(strings.Lines(regexp.MustCompile(`"id":"[^"]*"`).ReplaceAllString(text, "")))
	}
	before := contents()
	for _, want := range []string{withLogin, secret, "header-secret", "client-secret", "DISABLED", `{"tenant":"empty","profile":"trainar"}`} {
		require.Contains(t, strings.Join(before, ""), want)
	}
	for _, name := range []string{"all.csv", "all.jsonl"} {
		path, _ := exported(d.API, name, "--secrets")
		for _, id := range []string{"acme", "empty"} {
			testkit.Expect[any](d.API, http.StatusNoContent, "DELETE "+rig.TenantPath(id), nil)
		}
		require.Contains(t, testkit.Command(d.API, 1, "import", masked), "is the mask")
		testkit.Command(d.API, 0, "import", path)
		require.Equal(t, before, contents(), name)
	}
}

func testFaultyImport(t *testing.T, d testkit.Deployment) {
	existing := testkit.NewTenant(t, d.Client, "standard")
	output := testkit.Command(d.API, 1, "import", saved(t, strings.ReplaceAll(strings.Join([]string{
		`{"tenant":"good",URL,"eventTypes":["a"],"externalId":"x","tenantName":"A"}`,
		`{"tenant":"good",URL,"eventTypes":["b"],"externalId":"x"}`,
		`{"tenant":"good",URL,"eventTypes":["c"],"tenantName":"B"}`,
		`{"tenant":"good","url":"https://10.0.0.1","eventTypes":["a"]}`,
		`{"tenant":"good",URL,"eventTypes":["d"],"filter":"data."}`,
		`{"tenant":"good",URL,"eventTypes":["e"],"rateLimit":"fast"}`,
		`{"tenant":"good",URL}`,
		`{"tenant":"good",URL,`,
		`{"tenant":"full",URL,"eventTypes":["a"],"profile":"small"}`,
		`{"tenant":"full",URL,"eventTypes":["b"]}`,
		`{"tenant":"full",URL,"eventTypes":["c"]}`,
		`{"tenant":"odd","profile":"unknown"}`,
		`{"tenant":"` + existing.ID + `","profile":"bare"}`,
		`{"tenant":"fine",URL,"eventTypes":["a","b"],"id":"1"}`,
		`{"tenant":"fine",URL,"eventTypes":["b","a"],"id":"1"}`,
		`{"tenant":"fine",URL,"eventTypes":["c"],"id":"1"}`,
	}, "\n"), "URL", `"url":"`+testkit.NewReceiver(t, nil).URL+`"`)))

	var lines []string
	for _, m := range regexp.MustCompile(`(?m)^line (\d+):`).FindAllStringSubmatch(output, -1) {
		lines = append(lines, m[1])
	}
	require.Equal(t, strings.Fields("2 3 4 5 6 7 8 11 12 13 16"), lines, output)
	require.Contains(t, output, "line 6: rateLimit must be a number")
	require.Contains(t, output, "line 11: the limit of 2 endpoints")
	d.Refused(http.StatusNotFound, "GET "+rig.TenantPath("fine"), nil)

	wrongKey := d.API
	wrongKey.Key = "wrong"
	require.Contains(t, testkit.Command(wrongKey, 1, "import", saved(t, `{"tenant":"a","profile":"standard"}`)), "the key is unknown")
}
