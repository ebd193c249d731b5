package verify_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

func TestMiddlewareHandsOnEventAndBody(t *testing.T) {
	const body = `{"type":"invoice.paid","data":{}}`
	v := standardWire.verifier(t, verify.WithMaxBodyBytes(int64(len(body))))
	request := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(body))
	request.Header = standardWire.sign(t, body, secret)
	reply := httptest.NewRecorder()

	v.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		event, ok := verify.FromContext(r.Context())
		require.True(t, ok)
		require.Equal(t, "invoice.paid", event.Type)
		again, err := io.ReadAll(r.Body)
		require.NoError(t, err)
		require.Equal(t, body, string(again))
		w.WriteHeader(http.StatusAccepted)
	})).ServeHTTP(reply, request)

	require.Equal(t, http.StatusAccepted, reply.Code)
	_, ok := verify.FromContext(request.Context())
	require.False(t, ok)
}

func TestMiddlewareRefusals(t *testing.T) {
	for _, row := range []struct {
		name   string
		body   io.Reader
		option verify.Option
		status int
		reason string
	}{
		{"tampered", strings.NewReader("[]"), verify.Option{}, 401, "signature mismatch"},
		{"no body", nil, verify.Option{}, 401, "signature mismatch"},
		{"stale", strings.NewReader("{}"), clockAt(sentAt.AddDate(0, 0, 1)), 401, "24h0m0s in the past"},
		{"over a set limit", strings.NewReader("{}"), verify.WithMaxBodyBytes(1), 413, "limit of 1 bytes"},
		{"over the default limit", strings.NewReader(strings.Repeat(" ", 5<<20+1)), verify.Option{}, 413, "5242880"},
		{"cut off", iotest.ErrReader(io.ErrUnexpectedEOF), verify.Option{}, 400, "could not be read"},
	} {
		t.Run(row.name, func(t *testing.T) {
			request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "/", row.body)
			require.NoError(t, err)
			request.Header = standardWire.sign(t, "{}", secret)
			reply := httptest.NewRecorder()

			standardWire.verifier(t, row.option).Middleware(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
				t.Error("the handler ran")
			})).ServeHTTP(reply, request)

			require.Equal(t, row.status, reply.Code)
			require.Contains(t, reply.Body.String(), row.reason)
		})
	}
}
