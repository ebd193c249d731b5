package verify_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

// Both are valid in every profile: one decodes them and the rest take them whole.
const (
	secret      = "whsec_dGhlIHNlY3JldCB0aGF0IHRoZSB0ZXN0cyB0cnVzdCE="
	otherSecret = "whsec_YW5vdGhlciBzZWNyZXQsIGZvciBhIHJvdGF0aW9uISE="
)

var sentAt = time.Date(2026, 3, 2, 9, 15, 0, 0, time.UTC)

// wire restates a profile apart from the package's own table, so that the
// tests do not inherit its mistakes.
type wire struct {
	profile                          verify.Profile
	timestampHeader, signatureHeader string
	separator                        string
}

var (
	standardWire  = wire{verify.Standard, "webhook-timestamp", "webhook-signature", " "}
	lmsWire       = wire{verify.LMS, "webhook-timestamp", "webhook-signature", ","}
	openTrainWire = wire{verify.OpenTrain, "X-OpenTrain-Signature", "X-OpenTrain-Signature", ","}

	wires = []wire{
		standardWire, lmsWire, openTrainWire,
		{verify.TrainAR, "X-Webhook-Timestamp", "X-Webhook-Signature", " "},
		{verify.OpenTrainPartner, "X-OpenTrain-Signature", "X-OpenTrain-Signature", ", "},
		{verify.H, "X-H-Webhook-Timestamp", "X-H-Webhook-Signature", ", "},
	}
)

// sign returns the headers of a request sent at sentAt, with one signature for each secret.
func (w wire) sign(t testing.TB, body string, secrets ...string) http.Header {
	header := http.Header{}
	stamp := strconv.FormatInt(sentAt.Unix(), 10)
	if w.profile == verify.LMS {
		stamp = sentAt.Format("2006-01-02T15:04:05.000Z")
	}
	header.Set(w.timestampHeader, stamp)

	var entries []string
	var prefix string
	switch w.profile {
	case verify.Standard:
		header.Set("webhook-id", "evt_header")
	case verify.OpenTrain, verify.OpenTrainPartner:
		header.Set("X-OpenTrain-Delivery", "dlv_1")
		header.Set("X-OpenTrain-Event", "unsigned.type")
		entries, prefix = []string{"t=" + stamp}, "v1="
	case verify.H:
		prefix = "sha256="
	}
	for _, s := range secrets {
		entry := prefix + hex.EncodeToString(mac([]byte(s), stamp+"."+body))
		if w.profile == verify.Standard {
			key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(s, "whsec_"))
			require.NoError(t, err)
			entry = "v1," + base64.StdEncoding.EncodeToString(mac(key, "evt_header."+stamp+"."+body))
		}
		entries = append(entries, entry)
	}
	header.Set(w.signatureHeader, strings.Join(entries, w.separator))
	return header
}

// verifier trusts secret, and its clock stands at sentAt unless an option moves it.
func (w wire) verifier(t testing.TB, opts ...verify.Option) *verify.Verifier {
	v, err := verify.New(w.profile, []string{secret}, append([]verify.Option{clockAt(sentAt)}, opts...)...)
	require.NoError(t, err)
	return v
}

func eachWire(t *testing.T, test func(*testing.T, wire)) {
	for _, w := range wires {
		t.Run(string(w.profile), func(t *testing.T) { test(t, w) })
	}
}

func clockAt(now time.Time) verify.Option {
	return verify.WithClock(func() time.Time { return now })
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}

func toHeader(values map[string]string) http.Header {
	header := http.Header{}
	for name, value := range values {
		header.Set(name, value)
	}
	return header
}

func requireRefusal(t *testing.T, err, reason error, header string) {
	t.Helper()
	require.ErrorIs(t, err, reason)
	var refusal *verify.Error
	require.ErrorAs(t, err, &refusal)
	require.Equal(t, header, refusal.Header)
}
