package testkit

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"
)

// Request is what a receiver got.
type Request struct {
	// N counts the receiver's requests from 1.
	N      int
	At     time.Time
	URI    string
	Header http.Header
	Body   []byte
	// Gone is closed when the sender hangs up or the test ends.
	Gone <-chan struct{}
}

// Answer writes a receiver's reply. Writing nothing means 200.
type Answer func(http.ResponseWriter, Request)

// Status answers with the codes in turn, and with the last one from then on.
func Status(codes ...int) Answer {
	return func(w http.ResponseWriter, r Request) { w.WriteHeader(codes[min(r.N, len(codes))-1]) }
}

// Hang never answers.
func Hang(_ http.ResponseWriter, r Request) { <-r.Gone }

// Receiver is a loopback HTTP server that keeps its requests.
type Receiver struct {
	URL string

	t        testing.TB
	mu       sync.Mutex
	answer   Answer
	requests []Request
}

// NewReceiver starts a receiver. A nil answer means 200.
func NewReceiver(t testing.TB, answer Answer) *Receiver {
	rc := &Receiver{t: t, answer: answer}
	server := httptest.NewUnstartedServer(rc)
	server.Config.BaseContext = func(net.Listener) context.Context { return t.Context() }
	server.Start()
	t.Cleanup(server.Close)
	rc.URL = server.URL
	return rc
}

func (rc *Receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	rc.mu.Lock()
	request := Request{N: len(rc.requests) + 1, At: time.Now(), URI: r.RequestURI, Header: r.Header, Body: body, Gone: r.Context().Done()}
	rc.requests = append(rc.requests, request)
	answer := rc.answer
	rc.mu.Unlock()
	if answer != nil {
		answer(w, request)
	}
}

// Answer changes how later requests are answered.
func (rc *Receiver) Answer(answer Answer) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.answer = answer
}

// Requests returns the requests so far, in the order of their arrival.
func (rc *Receiver) Requests() []Request {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return slices.Clone(rc.requests)
}

// Await waits for at least n requests, and returns all so far.
func (rc *Receiver) Await(n int) []Request {
	rc.t.Helper()
	Eventually(rc.t, fmt.Sprintf("the receiver has %d requests", n), func() bool { return len(rc.Requests()) >= n })
	return rc.Requests()
}
