package main

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"sync"
	"time"
)

// receiver notes which numbered events have arrived. The path says how it answers: /slow, /hang, /fail, /refuse, /missing, or else at once.
type receiver struct {
	url string

	mu       sync.Mutex
	seen     map[int64]bool
	repeats  int64
	failed   int64
	watchers map[int64]chan time.Time
}

func (b *bench) newReceiver() *receiver {
	rc := &receiver{seen: map[int64]bool{}, watchers: map[int64]chan time.Time{}}
	server := httptest.NewServer(rc)
	b.atEnd(func() {
		server.CloseClientConnections()
		server.Close()
	})
	rc.url = server.URL
	return rc
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	_, rest, _ := bytes.Cut(body, []byte(`"n":`))
	digits, _, _ := bytes.Cut(rest, []byte(","))
	n, notNumber := strconv.ParseInt(string(digits), 10, 64)
	switch {
	case err != nil || notNumber != nil:
		w.WriteHeader(http.StatusBadRequest)
	case r.URL.Path == "/hang":
		<-r.Context().Done()
	case r.URL.Path == "/fail":
		// The wait is for this delivery alone: only a 429 or 503 would hold the endpoint.
		w.Header().Set("Retry-After", "3600")
		rc.fail(w, http.StatusInternalServerError)
	case r.URL.Path == "/missing":
		rc.fail(w, http.StatusNotFound)
	case r.URL.Path == "/refuse":
		rc.fail(w, http.StatusServiceUnavailable)
		// This drops the connection with nothing sent.
		panic(http.ErrAbortHandler)
	case r.URL.Path == "/slow":
		time.Sleep(time.Second)
		fallthrough
	default:
		rc.arrive(n)
		w.WriteHeader(http.StatusAccepted)
	}
}

func (rc *receiver) fail(w http.ResponseWriter, status int) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.failed++
	w.WriteHeader(status)
}

func (rc *receiver) arrive(n int64) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	if rc.seen[n] {
		rc.repeats++
	}
	rc.seen[n] = true
	if watcher := rc.watchers[n]; watcher != nil {
		watcher <- time.Now()
		delete(rc.watchers, n)
	}
}

// watch returns a channel that gets the time of an event's arrival.
func (rc *receiver) watch(n int64) <-chan time.Time {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.watchers[n] = make(chan time.Time, 1)
	return rc.watchers[n]
}

type tally struct{ arrived, repeats, failed int64 }

func (rc *receiver) tally() tally {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return tally{int64(len(rc.seen)), rc.repeats, rc.failed}
}
