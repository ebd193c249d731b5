package egress

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

var grant = Grant{OAuth: domain.OAuth{TokenURL: "http://login.test/token", ClientID: "client"}, ClientSecret: "a+b/secret="}

// issuer is a token server, and a client whose clock the test moves.
type issuer struct {
	*Client
	t        *testing.T
	now      time.Time
	requests atomic.Int32
}

func newIssuer(t *testing.T, handler func(w http.ResponseWriter, r *http.Request, n int32)) *issuer {
	n, s := newNet(t), &issuer{t: t, now: time.Now()}
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) { handler(w, r, s.requests.Add(1)) })
	s.Client = n.client(Config{})
	s.tokens.now = func() time.Time { return s.now }
	return s
}

// after moves the clock and returns the token, or else the problem.
func (s *issuer) after(d time.Duration, rejected string) string {
	s.now = s.now.Add(d)
	token, reply, err := s.Token(s.t.Context(), grant, rejected)
	require.NoError(s.t, err)
	return token + strings.TrimPrefix(reply.Problem, "No OAuth token came from the token URL. ")
}

func TestAReceiversRefusalsGetOneTokenAMinute(t *testing.T) {
	s := newIssuer(t, func(w http.ResponseWriter, _ *http.Request, n int32) {
		_, _ = fmt.Fprintf(w, `{"access_token":"t%d"}`, n)
	})
	require.Equal(t, []string{"t1", "t2", "t2", "t2", "t3"},
		[]string{s.after(0, ""), s.after(0, "t1"), s.after(59*time.Second, "t2"), s.after(time.Second, "t1"), s.after(0, "t2")})
}

func TestFailedFetchesBackOffAndSpareAGoodToken(t *testing.T) {
	var up atomic.Bool
	s := newIssuer(t, func(w http.ResponseWriter, _ *http.Request, _ int32) {
		if up.Load() {
			_, _ = io.WriteString(w, `{"access_token":"good","expires_in":3600}`)
		} else {
			w.WriteHeader(http.StatusTooManyRequests)
		}
	})
	for range 300 {
		require.Equal(t, "It answered 429", s.after(time.Second, ""))
	}
	require.EqualValues(t, 10, s.requests.Load(), "at 0, 1, 3, 7, 15, 31 and 63 seconds, and then each minute")
	up.Store(true)
	require.Equal(t, "good", s.after(time.Minute, ""))
	up.Store(false)
	require.Equal(t, "good", s.after(time.Hour-10*time.Second, ""), "it is due for renewal, but has not expired")
	require.Equal(t, "It answered 429", s.after(10*time.Second, ""))
}

func TestTheTokenServersRealErrorIsReported(t *testing.T) {
	for name, logsIn := range map[string]func(*http.Request) bool{
		"Basic": func(r *http.Request) bool {
			return r.Header.Get("Authorization") == BasicAuth("client", "a%2Bb%2Fsecret%3D")
		},
		"Basic unescaped": func(r *http.Request) bool {
			return r.Header.Get("Authorization") == BasicAuth("client", grant.ClientSecret)
		},
		"in the form": func(r *http.Request) bool { return r.PostFormValue("client_secret") == grant.ClientSecret },
	} {
		var scopeKnown atomic.Bool
		s := newIssuer(t, func(w http.ResponseWriter, r *http.Request, n int32) {
			switch {
			case r.UserAgent() != "Hookline" || r.Header.Get("Accept") != "application/json":
				w.WriteHeader(http.StatusForbidden)
			case !logsIn(r):
				http.Error(w, `{"error":"invalid_client"}`, http.StatusUnauthorized)
			case !scopeKnown.Load():
				http.Error(w, `{"error":"invalid_scope","error_description":"None for `+grant.ClientSecret+`"}`, http.StatusBadRequest)
			default:
				_, _ = fmt.Fprintf(w, `{"access_token":"t%d"}`, n)
			}
		})
		require.Equal(t, "It answered 400 invalid_scope: None for ********", s.after(0, ""), name)
		scopeKnown.Store(true)
		token := s.after(time.Minute, "")
		require.Equal(t, fmt.Sprint("t", s.requests.Load()), token, name)
		next := fmt.Sprint("t", s.requests.Load()+1)
		require.Equal(t, next, s.after(0, token), "%s is remembered", name)
	}
}

var tokenReplies = map[string]tokenReply{
	`{"access_token":"t","expires_in":60}`:                        {token: "t", life: time.Minute},
	`{"access_token":" t\n","expires_in":"60","scope":["a"]}`:     {token: "t", life: time.Minute},
	`{"access_token":"t","expires_in":1.5,"error":null}`:          {token: "t", life: 1500 * time.Millisecond},
	`{"Access_Token":"t","expires_in":null,"token_type":7}`:       {token: "t"},
	`{"access_token":"t","expires_in":-1}`:                        {token: "t"},
	`{"access_token":"t","expires_in":"NaN"}`:                     {token: "t"},
	`{"access_token":"t","expires_in":1e300}`:                     {token: "t", life: 365 * domain.Day},
	"access_token=t%2B&expires_in=60\n":                           {token: "t+", life: time.Minute},
	`{"access_token":"a\nb"}`:                                     {},
	`{"error":"invalid_scope","error_description":{"text":"no"}}`: {code: "invalid_scope"},
	`<html>`: {},
}

func TestTokenRepliesAsServersWriteThem(t *testing.T) {
	for body, want := range tokenReplies {
		require.Equal(t, want, readToken(Reply{Body: []byte(body)}), body)
	}
	long := strings.Repeat("j", 20_000)
	s := newIssuer(t, func(w http.ResponseWriter, _ *http.Request, _ int32) {
		w.Header().Set("Content-Type", "text/plain")
		_, _ = io.WriteString(w, "\xef\xbb\xbf"+`{"access_token":"`+long+`"}`)
	})
	require.Equal(t, long, s.after(0, ""))
}

func FuzzTokenReply(f *testing.F) {
	for body := range tokenReplies {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		got := readToken(Reply{Body: []byte(body)})
		require.NotContains(t, got.token, "\n")
		require.GreaterOrEqual(t, got.life, time.Duration(0))
		require.NotContains(t, got.explain(grant), grant.ClientSecret)
	})
}

func TestAForcedRefreshThatFailsIsSoonTriedAgain(t *testing.T) {
	s := newIssuer(t, func(w http.ResponseWriter, _ *http.Request, n int32) {
		if n == 2 {
			w.WriteHeader(http.StatusTooManyRequests)
		}
		_, _ = fmt.Fprintf(w, `{"access_token":"t%d"}`, n)
	})
	require.Equal(t, []string{"t1", "t1", "t3"}, []string{s.after(0, ""), s.after(0, "t1"), s.after(time.Second, "t1")})
}

func TestTheOnlyAttemptWaitsOutABackOff(t *testing.T) {
	s, once := newIssuer(t, func(w http.ResponseWriter, _ *http.Request, _ int32) { w.WriteHeader(http.StatusTooManyRequests) }), grant
	once.OneAttempt = true
	_, reply, err := s.Token(t.Context(), once, "")
	require.NoError(t, err)
	require.Contains(t, reply.Problem, "429")
	_, _, err = s.Token(t.Context(), once, "")
	require.ErrorIs(t, err, ErrOurs)
}
