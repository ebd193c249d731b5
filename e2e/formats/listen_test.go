package formats

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const listenSecret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"

var listening = regexp.MustCompile(`Listening on (http://\S+) `)

func listen(t *testing.T, args ...string) (p *rig.Process, url string) {
	t.Helper()
	p = testkit.Launch(t, nil, append([]string{"listen", "--listen", "127.0.0.1:0"}, args...)...)
	testkit.Eventually(t, "it listens", func() bool { return listening.MatchString(p.Output()) })
	return p, listening.FindStringSubmatch(p.Output())[1]
}

func TestListenChecksEachProfile(t *testing.T) {
	t.Parallel()
	for _, profile := range []string{"standard", "trainar", "lms", "opentrain", "opentrain-partner", "h", "stripe", "github"} {
		t.Run(profile, func(t *testing.T) {
			t.Parallel()
			p, url := listen(t, "--profile", profile, "--secret", listenSecret, "--profiles", testkit.RepoPath(t, "examples/profiles"))
			tenant := newTenant(t, profile)
			endpoint := tenant.AddEndpoint(url+"/hooks", object{"secret": listenSecret})
			send := func() rig.Delivery {
				d := testkit.Expect[rig.Delivery](tenant.API, 202, "POST /endpoints/"+endpoint.ID+"/test", nil)
				tenant.Settle()
				return tenant.Delivery(d.ID)
			}
			good := send()
			require.Equal(t, "SUCCEEDED", good.Status)
			testkit.AwaitOutput(t, p, good.Body+"\n\nSignature verified.")
			require.Contains(t, p.Output(), "POST /hooks\n")

			testkit.Expect[object](tenant.API, 200, "POST /endpoints/"+endpoint.ID+"/rotate-secret", object{"overlap": "0s"})
			require.Equal(t, 401, send().Attempts[0].StatusCode)
			testkit.AwaitOutput(t, p, "REJECTED: the signature does not match")
			require.Zero(t, p.Stop())
		})
	}
}

func TestListenRejectsStaleAndUnsignedRequests(t *testing.T) {
	t.Parallel()
	p, url := listen(t, "--secret", listenSecret)
	signer, err := standardwebhooks.NewWebhook(listenSecret)
	require.NoError(t, err)
	signature, err := signer.Sign("msg_1", time.Unix(1614265330, 0), []byte("{}"))
	require.NoError(t, err)
	for verdict, header := range map[string]http.Header{
		"the timestamp is more than 5 minutes": {"Webhook-Id": {"msg_1"}, "Webhook-Timestamp": {"1614265330"}, "Webhook-Signature": {signature}},
		"the header webhook-id is missing":     nil,
	} {
		require.Equal(t, 401, testkit.API{T: t, Client: rig.Client{URL: url, Header: header}}.Send("POST /", "{}").Status)
		testkit.AwaitOutput(t, p, "REJECTED: "+verdict)
	}
}

func TestListenWithoutASecretOnlyPrints(t *testing.T) {
	t.Parallel()
	p, url := listen(t)
	require.Equal(t, 200, testkit.API{T: t, Client: rig.Client{URL: url}}.Send("POST /", "red \x1b[31m").Status)
	testkit.AwaitOutput(t, p, "red \uFFFD[31m\n\nSignature not checked")
}

func TestListenExplainsBadFlags(t *testing.T) {
	t.Parallel()
	taken := strings.TrimPrefix(testkit.NewReceiver(t, nil).URL, "http://")
	for flag, want := range map[string]string{
		"--profile=nope":         "use one of h, lms, opentrain",
		"--secret=not+base64!!!": "--secret must be",
		"--profile=h":            "--listen",
	} {
		p := testkit.Launch(t, nil, "listen", "--listen", taken, flag)
		require.Equal(t, 1, p.Wait(testkit.Patience))
		require.Contains(t, p.Output(), want)
	}
}
