package verify_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

func TestVectors(t *testing.T) {
	vectors := testkit.Vectors(t)
	require.Greater(t, len(vectors), len(wires))

	for _, vector := range vectors {
		t.Run(string(vector.Profile), func(t *testing.T) {
			signedAt := time.Unix(vector.SentAt, 0)
			v, err := verify.New(vector.Profile, []string{vector.Secret}, clockAt(signedAt))
			require.NoError(t, err)

			event, err := v.Verify(toHeader(vector.Headers), []byte(vector.Body))
			require.NoError(t, err)
			require.Equal(t, vector.Body, string(event.Body))
			require.WithinDuration(t, signedAt, event.SentAt, time.Second)

			event, err = v.Verify(toHeader(vector.Headers), []byte(vector.Body+"\n"))
			require.ErrorIs(t, err, verify.ErrSignature)
			require.Zero(t, event)
		})
	}
}

func TestTolerance(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		header := w.sign(t, "{}", secret)
		// The zero Option changes nothing, so the first row tests the default.
		for limit, option := range map[time.Duration]verify.Option{
			5 * time.Minute: {},
			time.Second:     verify.WithTolerance(time.Second),
			time.Hour:       verify.WithTolerance(time.Hour),
		} {
			for direction, sign := range map[string]time.Duration{"past": 1, "future": -1} {
				_, err := w.verifier(t, option, clockAt(sentAt.Add(sign*limit))).Verify(header, []byte("{}"))
				require.NoError(t, err)

				_, err = w.verifier(t, option, clockAt(sentAt.Add(sign*(limit+1)))).Verify(header, []byte("{}"))
				requireRefusal(t, err, verify.ErrTimestamp, w.timestampHeader)
				require.ErrorContains(t, err, direction)
			}
		}
	})
}

func TestAgeBeyondDurationIsRefused(t *testing.T) {
	for _, years := range []int{-1000, 1000} {
		v := standardWire.verifier(t, clockAt(sentAt.AddDate(years, 0, 0)))
		_, err := v.Verify(standardWire.sign(t, "{}", secret), []byte("{}"))
		require.ErrorIs(t, err, verify.ErrTimestamp)
	}
}

func TestWrongSecretIsReportedBeforeAge(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		_, err := w.verifier(t, clockAt(sentAt.Add(time.Hour))).Verify(w.sign(t, "{}", otherSecret), []byte("{}"))
		requireRefusal(t, err, verify.ErrSignature, w.signatureHeader)
	})
}

func TestRotation(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		both, err := verify.New(w.profile, []string{secret, otherSecret}, clockAt(sentAt))
		require.NoError(t, err)
		for _, signer := range []string{secret, otherSecret} {
			_, err = both.Verify(w.sign(t, "{}", signer), []byte("{}"))
			require.NoError(t, err)
		}
		for _, signers := range [][]string{{secret, otherSecret}, {otherSecret, secret}} {
			_, err = w.verifier(t).Verify(w.sign(t, "{}", signers...), []byte("{}"))
			require.NoError(t, err)
		}
	})
}

func TestNewRefusesWhatIsNoPublicKey(t *testing.T) {
	for secret, cause := range map[string]string{"whpk_": "32 bytes", "whpk_AAAA": "32 bytes", "whsk_AAAA": "is a private key"} {
		_, err := verify.New(verify.Standard, []string{secret})
		require.ErrorContains(t, err, cause)
	}
}

func TestNewRefusesEmptySecret(t *testing.T) {
	eachWire(t, func(t *testing.T, w wire) {
		for _, secrets := range [][]string{{""}, {" \n"}, {secret, ""}} {
			_, err := verify.New(w.profile, secrets)
			require.ErrorContains(t, err, "is empty")
		}
	})
}

func TestNewRefusesBadSettings(t *testing.T) {
	for _, row := range []struct {
		want    string
		profile verify.Profile
		secrets []string
		option  verify.Option
	}{
		{"use one of [h lms opentrain opentrain-partner standard svix trainar]", "acme", []string{secret}, verify.Option{}},
		{"no secret", verify.Standard, nil, verify.Option{}},
		{"secret 1 of 1 is empty", verify.Standard, []string{"whsec_"}, verify.Option{}},
		{"secret 2 of 2 is not whsec_", verify.Standard, []string{secret, "whsec_not-base64"}, verify.Option{}},
		{"tolerance", verify.Standard, []string{secret}, verify.WithTolerance(0)},
		{"clock", verify.Standard, []string{secret}, verify.WithClock(nil)},
		{"body limit", verify.Standard, []string{secret}, verify.WithMaxBodyBytes(0)},
	} {
		_, err := verify.New(row.profile, row.secrets, row.option)
		require.ErrorContains(t, err, row.want)
		require.NotContains(t, err.Error(), "not-base64")
	}
}

func TestASecretNeedsNoPadding(t *testing.T) {
	v, err := verify.New(verify.Standard, []string{strings.TrimRight(secret, "=")}, clockAt(sentAt))
	require.NoError(t, err)
	_, err = v.Verify(standardWire.sign(t, "{}", secret), []byte("{}"))
	require.NoError(t, err)
}
