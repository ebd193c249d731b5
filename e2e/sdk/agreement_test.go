package sdk

import (
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

type request struct {
	Profile verify.Profile `json:"profile"`
	Secrets []string       `json:"secrets"`
	Headers http.Header    `json:"headers"`
	Body    []byte         `json:"body"`
	// Now is in Unix milliseconds, as are a result's times.
	Now int64 `json:"now"`
}

type result struct {
	Refused, Header      string
	ID, DeliveryID, Type string
	Time, SentAt         int64
	Data                 any
}

func (r request) inGo() (out result) {
	v, err := verify.New(r.Profile, r.Secrets, verify.WithClock(func() time.Time { return time.UnixMilli(r.Now) }))
	if err != nil {
		return result{Refused: "secret"}
	}
	e, err := v.Verify(r.Headers, r.Body)
	if refusal, refused := errors.AsType[*verify.Error](err); refused {
		reasons := map[error]string{verify.ErrHeader: "header", verify.ErrSignature: "signature", verify.ErrTimestamp: "timestamp"}
		return result{Refused: reasons[refusal.Err], Header: refusal.Header}
	}
	out = result{ID: e.ID, DeliveryID: e.DeliveryID, Type: e.Type, SentAt: e.SentAt.UnixMilli()}
	if !e.Time.IsZero() {
		out.Time = e.Time.UnixMilli()
	}
	_ = json.Unmarshal(e.Data, &out.Data) // A body without data leaves it nil.
	return out
}

// agreesWithGo requires of a package the Go package's event, or its reason to refuse, for good requests and for many spoilt ones.
func agreesWithGo(t *testing.T, dir string, env []string, program, driver string) {
	var requests []request
	for _, good := range slices.Concat(vectors(t), signedByHookline(t)) {
		require.Empty(t, good.inGo().Refused, "%+v", good)
		requests = append(requests, variantsOf(good)...)
	}
	input, err := json.Marshal(requests)
	require.NoError(t, err)
	testkit.Write(t, dir, "requests.json", string(input))

	var results []result
	require.NoError(t, json.Unmarshal([]byte(testkit.Run(t, dir, env, program, driver)), &results))
	require.Len(t, results, len(requests))
	reasons := map[string]bool{}
	for i, r := range requests {
		require.Equal(t, r.inGo(), results[i], "%s %q %q %q", r.Profile, r.Secrets, r.Headers, r.Body)
		reasons[results[i].Refused] = true
	}
	require.ElementsMatch(t, []string{"", "secret", "header", "signature", "timestamp"}, slices.Collect(maps.Keys(reasons)))
}

func headerOf(values map[string]string) http.Header {
	header := http.Header{}
	for name, value := range values {
		header[name] = []string{value}
	}
	return header
}

func vectors(t *testing.T) (requests []request) {
	for _, v := range testkit.Vectors(t) {
		requests = append(requests, request{v.Profile, []string{v.Secret}, headerOf(v.Headers), []byte(v.Body), v.SentAt * 1000})
	}
	return requests
}

// signedByHookline covers every built-in profile, so a new one fails here until the packages know it.
func signedByHookline(t *testing.T) (requests []request) {
	profiles, err := profile.Load("", "test")
	require.NoError(t, err)
	random, at := rand.NewChaCha8([32]byte{}), time.Date(2026, 3, 2, 9, 15, 0, 120e6, time.UTC)
	seed := func() []byte {
		raw := make([]byte, ed25519.SeedSize)
		_, _ = random.Read(raw) // It never fails.
		return raw
	}
	event := domain.Event{ID: "019bc0fd-e9c0-7a31-b6de-73c2f08e5a19", Sequence: 7, Type: "a.b", Data: []byte(`{"é":[1.5,null]}`), OccurredAt: at, CreatedAt: at}
	for _, p := range profiles.All() {
		// A transformation can make any body, so only the first has the profile's envelope.
		for _, body := range []string{string(p.BodyOf(event)), `[1]`, `null`, `{"type":1,"event":{},"timestamp":"2026-03-02"}`, "\xff no JSON", ""} {
			secrets := []string{"whsec_" + base64.StdEncoding.EncodeToString(seed())}
			if p.CarriesEd25519() {
				secrets = append(secrets, profile.Ed25519Secret(seed()))
			}
			headers := p.Sign(profile.Message{Event: event, DeliveryID: "dlv_1", Body: []byte(body), At: at}, secrets)
			for _, secret := range secrets {
				requests = append(requests, request{verify.Profile(p.Name), []string{cmp.Or(p.PublicKey(secret), secret)}, headerOf(headers), []byte(body), at.UnixMilli()})
			}
		}
	}
	return requests
}

func variantsOf(good request) []request {
	variants := []request{good}
	vary := func(change func(*request)) {
		r := good
		r.Headers = good.Headers.Clone()
		change(&r)
		variants = append(variants, r)
	}
	vary(func(r *request) { r.Body = append(slices.Clone(r.Body), ' ') })
	if len(good.Body) < len(`{"test": 1}`) || good.Body[0] != '{' {
		return variants
	}
	for _, seconds := range []int64{-301, -299, 299, 301} {
		vary(func(r *request) { r.Now += seconds * 1000 })
	}
	const other = "whsec_YW5vdGhlciBzZWNyZXQ="
	secret := good.Secrets[0]
	for _, secrets := range [][]string{
		{}, {""}, {" "}, {"whsec_"}, {"whsec_!"}, {"whsk_AAAA"}, {"whpk_AAAA"}, {other}, {other, secret}, {secret, ""}, {secret + "\n"}, {strings.TrimRight(secret, "=")},
		// No point of the curve has 2 for its y.
		{"whpk_" + base64.StdEncoding.EncodeToString(append([]byte{2}, make([]byte, 31)...))},
	} {
		vary(func(r *request) { r.Secrets = secrets })
	}
	for _, name := range slices.Sorted(maps.Keys(good.Headers)) {
		value := good.Headers[name][0]
		vary(func(r *request) { delete(r.Headers, name) })
		vary(func(r *request) { r.Headers[name] = []string{value, value} })
		for _, spoilt := range []string{
			"", "é", "NaN", "-1", "1e9", "١٢٣", strings.Repeat("9", 5000), "2026-13-01T00:00:00Z", " " + value + " ", "0" + value, value + ".", value + "!", value[1:],
			value[:len(value)-1], strings.ToUpper(value), "v1,é v1=é sha256=é " + value, value + ", " + value, withLargeResponse(value),
		} {
			vary(func(r *request) { r.Headers[name] = []string{spoilt} })
		}
	}
	return variants
}

// withLargeResponse adds the group's order to an Ed25519 signature's second half. The equation still holds, and RFC 8032 refuses it.
func withLargeResponse(header string) string {
	_, text, _ := strings.Cut(header, "v1a,")
	signature, _ := base64.StdEncoding.DecodeString(text)
	if len(signature) != ed25519.SignatureSize {
		return header
	}
	order, _ := new(big.Int).SetString("1000000000000000000000000000000014def9dea2f79cd65812631a5cf5d3ed", 16)
	response := signature[32:]
	slices.Reverse(response)
	order.Add(order, new(big.Int).SetBytes(response)).FillBytes(response)
	slices.Reverse(response)
	return fmt.Sprint("v1a,", base64.StdEncoding.EncodeToString(signature))
}
