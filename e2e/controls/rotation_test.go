package controls

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func (s scene) rotate(body any) string {
	s.T.Helper()
	return testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "POST /endpoints/"+s.Target.ID+"/rotate-secret", body).Secret
}

// next publishes an event and returns its last request.
func (s scene) next() testkit.Request {
	s.Finished(s.PublishOne())
	got := s.Receiver.Requests()
	return got[len(got)-1]
}

// signers returns those of the secrets with which the official library verifies the request.
func signers(t *testing.T, r testkit.Request, secrets ...string) (valid []string) {
	for _, secret := range secrets {
		verifier, err := standardwebhooks.NewWebhook(secret)
		require.NoError(t, err)
		if verifier.Verify(r.Body, r.Header) == nil {
			valid = append(valid, secret)
		}
	}
	return valid
}

func TestBothSecretsSignDuringAnOverlapRetriesIncluded(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, "tolerant", func(w http.ResponseWriter, r testkit.Request) {
		testkit.Hold(r, release)
		testkit.Status(500, 200)(w, r)
	})
	event := s.PublishOne()
	s.Receiver.Await(1)
	first, second := s.Target.Secret, s.rotate(nil)
	close(release)
	s.Finished(event)
	require.Equal(t, []string{first}, signers(t, s.Receiver.Requests()[0], first, second))
	require.Equal(t, []string{first, second}, signers(t, s.Receiver.Requests()[1], first, second))
	require.Equal(t, second, testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "GET /endpoints/"+s.Target.ID+"/secret", nil).Secret)

	const third = "whsec_MTIzNDU2Nzg5MDEyMzQ1Njc4OTAxMjM0"
	for range 2 {
		require.Equal(t, third, s.rotate(JSON{"secret": third, "overlap": 3600}))
		require.Equal(t, []string{second, third}, signers(t, s.next(), first, second, third), "repeating the request changes nothing")
	}
}

func TestOnlyTheNewSecretSignsAfterTheOverlap(t *testing.T) {
	t.Parallel()
	for _, overlap := range []time.Duration{0, time.Second} {
		s := newScene(t, "standard", nil)
		fresh := s.rotate(JSON{"overlap": overlap.String()})
		end := time.Now().Add(overlap)
		testkit.Eventually(t, "the overlap is over", func() bool { return time.Now().After(end) })
		require.Equal(t, []string{fresh}, signers(t, s.next(), s.Target.Secret, fresh))
	}
}

func TestAnOverlapCanBeCutShortWithoutANewSecret(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	fresh := s.rotate(nil)
	s.rotate(JSON{"secret": fresh, "overlap": "0s"})
	require.Equal(t, []string{fresh}, signers(t, s.next(), s.Target.Secret, fresh))
}

func TestASingleSignatureFormatRotatesAtOnce(t *testing.T) {
	t.Parallel()
	s := newScene(t, "h", nil)
	problem := s.Refused(http.StatusBadRequest, "POST /endpoints/"+s.Target.ID+"/rotate-secret", JSON{"overlap": "1h"})
	require.Equal(t, "overlap", problem.Details.Field)
	require.Contains(t, problem.Error, "single signature")

	fresh := s.rotate(nil)
	s.Publish("session.status_updated", `{"session_id":"s","status":"idle","previous_status":null}`)
	got := s.Receiver.Await(1)[0]
	for secret, want := range map[string]bool{s.Target.Secret: false, fresh: true} {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(got.Header.Get("X-H-Webhook-Timestamp") + "." + string(got.Body)))
		require.Equal(t, want, got.Header.Get("X-H-Webhook-Signature") == "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
}

func TestABadRotationChangesNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	for field, values := range map[string][]any{"overlap": {"31d", "-1h", -1, "a while", true}, "secret": {"short", "whsec_not base64!", 7}, "grace": {"1h"}} {
		for _, value := range values {
			require.Equal(t, field, s.Refused(http.StatusBadRequest, "POST /endpoints/"+s.Target.ID+"/rotate-secret", JSON{field: value}).Details.Field)
		}
	}
	got := s.next()
	require.Len(t, signers(t, got, s.Target.Secret), 1)
	require.NotContains(t, got.Header.Get("webhook-signature"), " ")
}
