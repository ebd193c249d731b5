package formats

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/stripe/stripe-go/v85/webhook"

	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

const (
	unix  = `\d{10}`
	hex64 = `[0-9a-f]{64}`
	// awkward changes if anything decodes and encodes it again.
	awkward = `"z":{"10":1,"2":1.10},"n":9007199254740993,"t":"a&b<c> Zo\u00eb 😀` + "\u2028" + `"`
)

func openTrainHeaders(agent string) map[string]string {
	return map[string]string{
		"X-OpenTrain-Event": "TYPE", "X-OpenTrain-Delivery": "DELIVERY",
		"X-OpenTrain-Signature": "t=" + unix + ",v1=" + hex64, "User-Agent": agent,
	}
}

const openTrainBody = `{"id":"1","type":"TYPE","apiVersion":"v1","createdAt":"TIME","resourceId":"r_1","jobId":null,"data":DATA}`

// In wires, the words in capitals stand for the event's own values. All but body are patterns.
var wires = map[string]struct {
	eventType, body, secret, keyPrefix string
	headers                            map[string]string
	readable                           bool
	limit                              int
}{
	"standard": {
		eventType: "invoice.paid", body: `{"type":"TYPE","timestamp":"TIME","data":DATA}`,
		headers: map[string]string{"webhook-id": "UUID", "webhook-timestamp": unix, "webhook-signature": `v1,[\w+/]{43}=`},
		secret:  `whsec_[\w+/]{43}=`, keyPrefix: "hk_", readable: true, limit: 100,
	},
	"trainar": {
		eventType: "task.created", body: `{"event":"TYPE","event_id":"evt-UUID","timestamp":"TIME","data":DATA}`,
		headers: map[string]string{"X-Webhook-Timestamp": unix, "X-Webhook-Signature": hex64},
		secret:  hex64, keyPrefix: "tak_", readable: true, limit: 100,
	},
	"lms": {
		eventType: "learner.completed", body: `{"event":"TYPE","data":DATA}`,
		headers: map[string]string{"webhook-timestamp": `\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z`, "webhook-signature": hex64},
		secret:  hex64, keyPrefix: "hk_", readable: true, limit: 100,
	},
	"opentrain": {
		eventType: "proposal.received", body: openTrainBody, headers: openTrainHeaders(`OpenTrain-Webhooks/1\.0`),
		secret: `whsec_\w+`, keyPrefix: "ot_pat_", limit: 10,
	},
	"opentrain-partner": {
		eventType: "contract.started", body: openTrainBody, headers: openTrainHeaders(`OpenTrain-Partner-Webhooks/1\.0`),
		secret: `whsec_\w+`, keyPrefix: "ot_ptk_", limit: 100,
	},
	"h": {
		eventType: "session.status_updated", body: `{"type":"TYPE","id":"evt_HEX","created_at":"TIME","data":DATA}`,
		headers: map[string]string{"X-H-Webhook-Timestamp": unix, "X-H-Webhook-Signature": "sha256=" + hex64},
		secret:  `whsec_\w+`, keyPrefix: "hk_", limit: 10,
	},
}

func TestEachProfileOnTheWire(t *testing.T) {
	t.Parallel()
	for name, want := range wires {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tenant, receiver := newTenant(t, name), testkit.NewReceiver(t, nil)
			endpoint := tenant.AddEndpoint(receiver.URL)
			require.Regexp(t, "^"+want.secret+"$", endpoint.Secret)
			data := "{" + awkward + "}"
			if name != "standard" {
				data = "{" + awkward + "," + example(tenant, want.eventType)[1:]
			}
			accepted := testkit.Expect[struct{ ID string }](tenant.API, 202, "POST /events", fmt.Sprintf(
				`{"type":%q,"occurredAt":"2026-05-18T12:00:00+02:00","attributes":{"resourceId":"r_1"},"data":%s}`,
				want.eventType, strings.Replace(data, "{", "{\n  ", 2)))
			if name == "lms" {
				data = strings.NewReplacer(`{"10":1,"2":1.10}`, `{"2":1.1,"10":1}`, `\u00eb`, "ë").Replace(data)
			}

			got := receiver.Await(1)[0]
			fill := strings.NewReplacer("TYPE", want.eventType, "UUID", accepted.ID, "HEX", strings.ReplaceAll(accepted.ID, "-", ""),
				"TIME", "2026-05-18T10:00:00.000Z", "DATA", data, "DELIVERY", tenant.Deliveries("")[0].ID).Replace
			require.Equal(t, fill(want.body), string(got.Body))
			names := []string{"Content-Type", "Content-Length"}
			headers := map[string]string{"Accept": `\*/\*`, "User-Agent": `Hookline/\S+`}
			maps.Copy(headers, want.headers)
			for header, pattern := range headers {
				require.Len(t, got.Header.Values(header), 1, header)
				require.Regexp(t, "^"+fill(pattern)+"$", got.Header.Get(header))
				names = append(names, http.CanonicalHeaderKey(header))
			}
			require.ElementsMatch(t, names, slices.Collect(maps.Keys(got.Header)))
			require.Equal(t, "application/json", got.Header.Get("Content-Type"))

			verifier, err := verify.New(verify.Profile(name), []string{endpoint.Secret})
			require.NoError(t, err)
			event, err := verifier.Verify(got.Header, got.Body)
			require.NoError(t, err)
			require.Equal(t, want.eventType, event.Type)
			if name != "lms" {
				require.Equal(t, accepted, testkit.Expect[struct{ ID string }](tenant.API, 200, "GET /events/"+event.ID, nil), "found as the receiver spells it")
			}
		})
	}
}

func TestEachProfilesKeysSecretsAndLimit(t *testing.T) {
	t.Parallel()
	for name, want := range wires {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tenant, receiver := newTenant(t, name), testkit.NewReceiver(t, nil)
			require.Regexp(t, "^"+want.keyPrefix, tenant.WithKey("events:read").Key)
			endpoint := tenant.AddEndpoint(receiver.URL)
			if route := "GET /endpoints/" + endpoint.ID + "/secret"; want.readable {
				require.Equal(t, object{"secret": endpoint.Secret}, testkit.Expect[object](tenant.API, 200, route, nil))
			} else {
				tenant.Refused(403, route, nil)
			}
			for range want.limit - 1 {
				tenant.AddEndpoint(receiver.URL)
			}
			require.Equal(t, want.limit, tenant.Refused(409, "POST /endpoints", object{"url": receiver.URL, "eventTypes": []string{"*"}}).Details.Limit)
		})
	}
}

func TestAReceiverKeepsItsOldSecret(t *testing.T) {
	t.Parallel()
	const secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
	for name, want := range wires {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tenant, receiver := newTenant(t, name), testkit.NewReceiver(t, nil)
			endpoint := tenant.AddEndpoint(receiver.URL, object{"secret": secret, "headers": object{"X-Team": "billing"}})
			testkit.Expect[object](tenant.API, 202, "POST /endpoints/"+endpoint.ID+"/test", object{"type": want.eventType})
			got := receiver.Await(1)[0]
			verifier, err := verify.New(verify.Profile(name), []string{secret})
			require.NoError(t, err)
			_, err = verifier.Verify(got.Header, got.Body)
			require.NoError(t, err)
			require.Equal(t, "billing", got.Header.Get("X-Team"))
		})
	}
}

func TestStripesLibraryVerifiesTheStripeExample(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "stripe"), testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL)
	rotated := testkit.Expect[struct{ Secret string }](tenant.API, 200, "POST /endpoints/"+endpoint.ID+"/rotate-secret", nil)
	published := tenant.Publish("invoice.paid", `{"id":"in_1","object":"invoice"}`)

	got := receiver.Await(1)[0]
	signature := got.Header.Get("Stripe-Signature")
	for _, secret := range []string{endpoint.Secret, rotated.Secret} {
		event, err := webhook.ConstructEventWithOptions(got.Body, signature, secret, webhook.ConstructEventOptions{IgnoreAPIVersionMismatch: true})
		require.NoError(t, err)
		require.EqualValues(t, "invoice.paid", event.Type)
		require.Equal(t, published.OccurredAt.Unix(), event.Created)
		require.Equal(t, "in_1", event.Data.Object["id"])
	}
	require.ErrorIs(t, webhook.ValidatePayload(append(got.Body, ' '), signature, rotated.Secret), webhook.ErrNoValidSignature)
}

func TestTheGitHubExampleSignsTheBareData(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "github"), testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL)
	delivery := tenant.Finished(tenant.Publish("push", "{"+awkward+"}"))

	got := receiver.Await(1)[0]
	require.Equal(t, "{"+awkward+"}", string(got.Body))
	mac := hmac.New(sha256.New, []byte(endpoint.Secret))
	mac.Write(got.Body)
	require.Equal(t, "sha256="+hex.EncodeToString(mac.Sum(nil)), got.Header.Get("X-Hub-Signature-256"))
	require.Equal(t, "push", got.Header.Get("X-GitHub-Event"))
	require.Equal(t, delivery.ID, got.Header.Get("X-GitHub-Delivery"))
}
