package controls

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

const clientSecret = "the-client-secret"

// issue answers a token request with token-1, token-2 and so on.
func issue(seconds int) testkit.Answer {
	return func(w http.ResponseWriter, r testkit.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"access_token":"token-%d","token_type":"Bearer","expires_in":%d}`, r.N, seconds)
	}
}

func grant(tokenURL string, more ...string) JSON {
	auth := JSON{"tokenUrl": tokenURL, "clientId": "client", "clientSecret": clientSecret, "scopes": []string{"read", "write"}}
	for i := 0; i < len(more); i += 2 {
		auth[more[i]] = more[i+1]
	}
	return JSON{"auth": auth}
}

func (s scene) tokens() (got []string) {
	for _, r := range s.Receiver.Requests() {
		got = append(got, strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
	}
	return got
}

func TestOneTokenServesManyDeliveries(t *testing.T) {
	t.Parallel()
	issuer := testkit.NewReceiver(t, issue(3600))
	s := newScene(t, "standard", nil, grant(issuer.URL, "audience", "gateway", "resource", "urn:api"))
	publishNumbered(s.Tenant, 0, 10)
	s.Settle()
	require.Len(t, issuer.Requests(), 1)
	asked := issuer.Requests()[0]
	form, err := url.ParseQuery(string(asked.Body))
	require.NoError(t, err)
	require.Equal(t, url.Values{"grant_type": {"client_credentials"}, "scope": {"read write"}, "audience": {"gateway"}, "resource": {"urn:api"}}, form)
	id, secret, _ := (&http.Request{Header: asked.Header}).BasicAuth()
	require.Equal(t, []string{"client", clientSecret}, []string{id, secret})
	require.Equal(t, slices.Repeat([]string{"token-1"}, 10), s.tokens())

	s.patch(grant(issuer.URL, "clientSecret", "", "audience", "another"))
	require.Equal(t, "Bearer token-2", s.next().Header.Get("Authorization"), "a changed grant gets a token of its own")
	require.Equal(t, asked.Header.Get("Authorization"), issuer.Requests()[1].Header.Get("Authorization"), "the secret was kept")
	s.patch(JSON{"auth": nil})
	require.Empty(t, s.next().Header.Get("Authorization"))
}

func TestAnExpiredTokenIsReplaced(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, grant(testkit.NewReceiver(t, issue(1)).URL))
	expiry := s.next().At.Add(time.Second)
	testkit.Eventually(t, "the token has expired", func() bool { return time.Now().After(expiry) })
	s.next()
	require.Equal(t, []string{"token-1", "token-2"}, s.tokens())
}

func TestA401GetsAFreshToken(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		controls JSON
		answers  []int
		status   string
		attempts int
		tokens   []string
	}{
		"within the attempt":             {nil, []int{401, 200}, "SUCCEEDED", 1, []string{"token-1", "token-2"}},
		"once a minute":                  {nil, []int{401}, "FAILED", 2, []string{"token-1", "token-2", "token-2"}},
		"for the next, under a rate":     {JSON{"rateLimit": 100}, []int{401, 200}, "SUCCEEDED", 2, []string{"token-1", "token-2"}},
		"with no repeat if at most once": {delays(), []int{401, 200}, "FAILED", 1, []string{"token-1"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "tolerant", testkit.Status(row.answers...), grant(testkit.NewReceiver(t, issue(3600)).URL), row.controls)
			d := s.Finished(s.PublishOne())
			require.Equal(t, row.status, d.Status)
			require.Equal(t, row.attempts, d.AttemptCount)
			require.Equal(t, row.tokens, s.tokens())
		})
	}
}

func TestWithNoTokenTheAttemptFailsAndNothingIsSent(t *testing.T) {
	t.Parallel()
	elsewhere := testkit.NewReceiver(t, issue(3600))
	for name, answer := range map[string]testkit.Answer{
		"refusal": func(w http.ResponseWriter, _ testkit.Request) {
			http.Error(w, "bad "+clientSecret, http.StatusUnauthorized)
		},
		"gone":     testkit.Status(http.StatusGone),
		"no token": nil,
		"redirect": func(w http.ResponseWriter, _ testkit.Request) {
			w.Header().Set("Location", elsewhere.URL)
			w.WriteHeader(http.StatusTemporaryRedirect)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "tolerant", nil, grant(testkit.NewReceiver(t, answer).URL), delays())
			d := s.Finished(s.PublishOne())
			require.Equal(t, "EXHAUSTED", d.FailureReason)
			require.Contains(t, d.Attempts[0].Error, "No OAuth token")
			require.NotContains(t, fmt.Sprint(d), clientSecret)
			require.Empty(t, s.Receiver.Requests())
			require.Empty(t, elsewhere.Requests())
		})
	}
}

func TestTheClientSecretAndTokenAreNeverShown(t *testing.T) {
	t.Parallel()
	issuer := testkit.NewReceiver(t, issue(3600))
	s := newScene(t, "standard", func(w http.ResponseWriter, r testkit.Request) { _ = r.Header.Write(w) })
	shown := s.Send("PATCH /endpoints/"+s.Target.ID, grant(issuer.URL)).Body
	require.Contains(t, string(shown), issuer.URL)
	d := s.Finished(s.PublishOne())
	require.Contains(t, d.Attempts[0].ResponseBody, "Authorization")
	for _, path := range []string{"/endpoints", "/endpoints/" + s.Target.ID, "/endpoints/" + s.Target.ID + "/secret", "/deliveries/" + d.ID} {
		shown = append(shown, s.Send("GET "+path, nil).Body...)
	}
	require.NotRegexp(t, clientSecret+"|token-1", string(shown)+server(t).Output())

	files, err := filepath.Glob(filepath.Join(server(t).DataDir, "*.db*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		require.False(t, strings.Contains(string(content), clientSecret), file)
	}
}

func TestABadGrantIsRefused(t *testing.T) {
	t.Parallel()
	issuer := testkit.NewReceiver(t, nil).URL
	s := newScene(t, "standard", nil, grant(issuer))
	s.refuses("auth.tokenUrl", grant(""))
	s.refuses("auth.tokenUrl", grant(strings.Replace(issuer, "//", "//user:password@", 1)))
	s.refuses("auth.clientId", grant(issuer, "clientId", ""))
	s.refuses("auth.clientSecret", grant(issuer+"/another", "clientSecret", ""))
	s.refuses("auth.type", grant(issuer, "type", "basic"))
	s.refuses("auth.scopes", grant(issuer, "scopes", "read write"))
	both := grant(issuer)
	both["headers"] = JSON{"authorization": "Bearer fixed"}
	s.refuses("auth", both)
}

func TestTheTokenURLPassesTheGuard(t *testing.T) {
	t.Parallel()
	own, issuer := testkit.Serve(t, "--dev"), testkit.NewReceiver(t, issue(3600))
	s := sceneOf(testkit.NewTenant(t, own.Client, "standard"), nil, grant(issuer.URL))
	own.Kill()
	own.Args = nil
	require.NoError(t, own.Start(t.Context()))

	require.Equal(t, "auth.tokenUrl", s.Refused(http.StatusBadRequest, "PATCH /endpoints/"+s.Target.ID, grant(issuer.URL)).Details.Field)
	d := s.Finished(s.PublishOne())
	require.Equal(t, "BLOCKED_ADDRESS", d.FailureReason)
	require.Contains(t, d.Attempts[0].Error, "token URL")
	require.Empty(t, issuer.Requests())
}
