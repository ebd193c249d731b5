package verify

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
)

type eventKey struct{}

// Middleware lets only verified requests reach next, which gets the event from
// [FromContext] and can read the body again from its start.
//
// It answers 401 to a request that fails verification, 413 to a body over the
// limit (see [WithMaxBodyBytes]) and 400 to one that cannot be read. The reply
// gives the reason, which Hookline keeps in the delivery's log.
func (v *Verifier) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := v.readBody(w, r)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			http.Error(w, fmt.Sprintf("verify: the body is over the limit of %d bytes", v.maxBodyBytes), http.StatusRequestEntityTooLarge)
			return
		}
		if err != nil {
			http.Error(w, "verify: the body could not be read", http.StatusBadRequest)
			return
		}
		event, err := v.Verify(r.Header, body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}

		r = r.WithContext(context.WithValue(r.Context(), eventKey{}, event))
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	})
}

func (v *Verifier) readBody(w http.ResponseWriter, r *http.Request) ([]byte, error) {
	// A server always sets Body, but http.NewRequest in a receiver's test may not.
	if r.Body == nil {
		return nil, nil
	}
	return io.ReadAll(http.MaxBytesReader(w, r.Body, v.maxBodyBytes))
}

// FromContext returns the event that [Verifier.Middleware] verified. It reports
// false if the request did not pass through the middleware.
func FromContext(ctx context.Context) (Event, bool) {
	event, ok := ctx.Value(eventKey{}).(Event)
	return event, ok
}
