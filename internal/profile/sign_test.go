package profile

import (
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hookline/hookline/internal/domain"
)

func asHeader(headers map[string]string) http.Header {
	header := http.Header{}
	for name, value := range headers {
		header.Set(name, value)
	}
	return header
}

func TestSigningVectors(t *testing.T) {
	text, err := os.ReadFile("../../verify/testdata/vectors.json")
	require.NoError(t, err)
	var vectors []struct {
		Profile, Secret, PrivateKey, Body string
		SentAt                            int64
		Headers                           map[string]string
	}
	require.NoError(t, json.Unmarshal(text, &vectors))
	set, err := Load("", "test")
	require.NoError(t, err)
	var covered []string
	for _, v := range vectors {
		p, err := set.Get(v.Profile)
		require.NoError(t, err)
		id, _ := p.ReadEventID(v.Headers["svix-id"])
		m := Message{Event: domain.Event{ID: cmp.Or(v.Headers["webhook-id"], id)}, Body: []byte(v.Body), At: time.Unix(v.SentAt, 123e6).In(time.FixedZone("", 3600))}
		require.Subset(t, p.Sign(m, []string{cmp.Or(v.PrivateKey, v.Secret)}), v.Headers, v.Profile)
		signedAt, err := p.Check(asHeader(v.Headers), m.Body, v.Secret)
		require.NoError(t, err)
		require.WithinDuration(t, m.At, signedAt, time.Second)
		covered = append(covered, v.Profile)
	}
	require.ElementsMatch(t, set.Names(), domain.Unique(covered))
}

func TestCheckAcceptsWhatWasSignedAndNothingElse(t *testing.T) {
	set, err := Load("../../examples/profiles", "test")
	require.NoError(t, err)
	rapid.Check(t, func(t *rapid.T) {
		p, _ := set.Get(rapid.SampledFrom(set.Names()).Draw(t, "profile"))
		id, at := domain.NewID()
		body := rapid.SliceOf(rapid.Byte()).Draw(t, "body")
		current, previous := p.Secret.Generate(), p.Secret.Generate()
		require.NoError(t, p.Secret.Accept(current))
		header := asHeader(p.Sign(Message{Event: domain.Event{ID: id, Type: "a.b"}, DeliveryID: id, Body: body, At: at}, []string{current, previous}))
		holds := func(body []byte, secret string) bool {
			_, err := p.Check(header, body, secret)
			return err == nil
		}
		require.True(t, holds(body, current))
		require.Equal(t, p.CanOverlap(), holds(body, previous))
		require.False(t, holds(body, p.Secret.Generate()))
		require.False(t, holds(append(body, ' '), current))

		read, ok := p.ReadEventID(p.SpellEventID(id))
		require.True(t, ok)
		require.Equal(t, id, read)
	})
}
