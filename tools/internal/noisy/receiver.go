package noisy

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
)

// The receiver answers any other path at once, with success.
const (
	hangs = "/hang"
	fails = "/fail"
)

// Delivery is an accepted event and the path of a healthy endpoint that must get it.
type Delivery struct{ EventID, Path string }

// Progress is how far the server has come with the tenant's deliveries.
type Progress struct {
	// Requests counts all that reached the receiver.
	Requests int
	// Promised counts the deliveries of accepted events to healthy endpoints, and Owed those yet to arrive.
	Promised, Owed int
}

type receiver struct {
	server   *httptest.Server
	released chan struct{}
	release  func()

	mu                 sync.Mutex
	requests, promised int
	// arrived is needed beside owed because a delivery can overtake the answer to its publisher.
	arrived, owed map[Delivery]bool
	// owedAt counts by path.
	owedAt map[string]int
}

func newReceiver() *receiver {
	rc := &receiver{
		released: make(chan struct{}),
		arrived:  map[Delivery]bool{},
		owed:     map[Delivery]bool{},
		owedAt:   map[string]int{},
	}
	rc.release = sync.OnceFunc(func() { close(rc.released) })
	rc.server = httptest.NewServer(rc)
	return rc
}

func (rc *receiver) close() {
	rc.server.CloseClientConnections()
	rc.server.Close()
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if _, err := io.Copy(io.Discard, r.Body); err != nil {
		return
	}
	rc.arrive(Delivery{r.Header.Get("webhook-id"), r.URL.Path})
	switch r.URL.Path {
	case hangs:
		select {
		case <-r.Context().Done():
		case <-rc.released:
		}
	case fails:
		// Unlike a 503, this does not get the endpoint held.
		w.WriteHeader(http.StatusInternalServerError)
	}
}

func (rc *receiver) arrive(d Delivery) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	rc.requests++
	rc.arrived[d] = true
	if rc.owed[d] {
		delete(rc.owed, d)
		rc.owedAt[d.Path]--
	}
}

func (rc *receiver) expect(eventID string, paths []string) {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	for _, path := range paths {
		rc.promised++
		if d := (Delivery{eventID, path}); !rc.arrived[d] {
			rc.owed[d] = true
			rc.owedAt[path]++
		}
	}
}

// backlog is how many events are owed to each of the paths, on average.
func (rc *receiver) backlog(paths []string) int {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	owed := 0
	for _, path := range paths {
		owed += rc.owedAt[path]
	}
	return owed / len(paths)
}

func (rc *receiver) progress() Progress {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return Progress{Requests: rc.requests, Promised: rc.promised, Owed: len(rc.owed)}
}

func (rc *receiver) missing() []Delivery {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return slices.Collect(maps.Keys(rc.owed))
}
