package verify_test

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

func TestMalformedHeaders(t *testing.T) {
	zeros := strings.Repeat("0", 64)
	for _, row := range []struct {
		name   string
		wire   wire
		header string
		values []string
	}{
		{"no ID", standardWire, "webhook-id", nil},
		{"blank ID", standardWire, "webhook-id", []string{" "}},
		{"ID with a dot", standardWire, "webhook-id", []string{"evt_header.1772442900"}},
		{"two IDs", standardWire, "webhook-id", []string{"evt_header", "evt_other"}},
		{"no timestamp", standardWire, "webhook-timestamp", nil},
		{"negative timestamp", standardWire, "webhook-timestamp", []string{"-1"}},
		{"fractional timestamp", standardWire, "webhook-timestamp", []string{"1772442900.5"}},
		{"huge timestamp", standardWire, "webhook-timestamp", []string{"9223372036854775807"}},
		{"Unix time for a date", lmsWire, "webhook-timestamp", []string{"1772442900"}},
		{"no signature", standardWire, "webhook-signature", nil},
		{"short signature", standardWire, "webhook-signature", []string{"v1,AAAA"}},
		{"signature that is not hex", lmsWire, "webhook-signature", []string{strings.Repeat("z", 64)}},
		{"no t", openTrainWire, "X-OpenTrain-Signature", []string{"v1=" + zeros}},
		{"two t", openTrainWire, "X-OpenTrain-Signature", []string{"t=1,t=2,v1=" + zeros}},
		{"unknown scheme only", openTrainWire, "X-OpenTrain-Signature", []string{"t=1,v0=" + zeros}},
	} {
		t.Run(row.name, func(t *testing.T) {
			header := row.wire.sign(t, "{}", secret)
			header[http.CanonicalHeaderKey(row.header)] = row.values
			_, err := row.wire.verifier(t).Verify(header, []byte("{}"))
			requireRefusal(t, err, verify.ErrHeader, row.header)
		})
	}
}

func TestNilHeader(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		_, err := w.verifier(t).Verify(nil, nil)
		requireRefusal(t, err, verify.ErrHeader, w.signatureHeader)
	})
}

func TestHeaderNamesIgnoreCase(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		lower := http.Header{}
		for name, values := range w.sign(t, "{}", secret) {
			lower[strings.ToLower(name)] = values
		}
		_, err := w.verifier(t).Verify(lower, []byte("{}"))
		require.NoError(t, err)
	})
}

// Whatever stands beside the right signature, in any order and on any number
// of header lines, the request verifies exactly when that signature is there.
func TestSignatureListProperty(t *testing.T) {
	fragments := []string{"v1,", "v1=", "v2,", "v1a,", "sha256=", "=", ",", " ", "\t", "00", "AAAA", "é", "\xff"}
	eachWire(t, func(t *testing.T, w wire) {
		random := rand.New(rand.NewPCG(1, 2))
		v := w.verifier(t)
		for range 500 {
			signers := slices.Repeat([]string{otherSecret}, random.IntN(3))
			genuine := random.IntN(2) == 0
			if genuine {
				signers = append(signers, secret)
			}
			header := w.sign(t, "{}", signers...)
			entries := strings.Split(header.Get(w.signatureHeader), w.separator)
			for range random.IntN(5) {
				var noise strings.Builder
				for range random.IntN(6) {
					noise.WriteString(fragments[random.IntN(len(fragments))])
				}
				entries = append(entries, noise.String())
			}
			random.Shuffle(len(entries), func(i, j int) { entries[i], entries[j] = entries[j], entries[i] })
			header.Del(w.signatureHeader)
			for line := range slices.Chunk(entries, 1+random.IntN(8)) {
				header.Add(w.signatureHeader, strings.Join(line, w.separator))
			}

			_, err := v.Verify(header, []byte("{}"))
			require.Equal(t, genuine, err == nil, "%q: %v", header, err)
		}
	})
}

// Only one message is ever signed here, so anything else that verifies is a
// parser accepting what the signature does not cover.
func FuzzHeaders(f *testing.F) {
	const signedBody = `{"type":"a.b"}`
	for i, w := range wires {
		for _, signers := range [][]string{{secret}, {otherSecret}, {otherSecret, secret}, nil} {
			header := w.sign(f, signedBody, signers...)
			f.Add(uint8(i), header.Get(w.signatureHeader), header.Get(w.timestampHeader), "evt_header", signedBody)
		}
		f.Add(uint8(i), "t=,v1=, v1, sha256=", "-0", "", "")
	}
	f.Fuzz(func(t *testing.T, index uint8, signature, timestamp, id, body string) {
		w := wires[int(index)%len(wires)]
		header := http.Header{}
		header.Set("webhook-id", id)
		header.Set(w.timestampHeader, timestamp)
		header.Set(w.signatureHeader, signature)

		event, err := w.verifier(t).Verify(header, []byte(body))
		if err != nil {
			var refusal *verify.Error
			require.ErrorAs(t, err, &refusal)
			require.Contains(t, []error{verify.ErrHeader, verify.ErrSignature}, refusal.Err)
			require.Zero(t, event)
			return
		}
		want, err := w.verifier(t).Verify(w.sign(t, signedBody, secret), []byte(signedBody))
		require.NoError(t, err)
		want.DeliveryID = ""
		require.Equal(t, want, event)

		// Decoding ignores the case of hex digits and line breaks in base64.
		plain := strings.NewReplacer("\r", "", "\n", "").Replace(strings.ToLower(signature))
		genuine := strings.ToLower(w.sign(t, signedBody, secret).Get(w.signatureHeader))
		require.Contains(t, plain, genuine[len(genuine)-44:])
	})
}
