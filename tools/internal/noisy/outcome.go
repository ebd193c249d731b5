package noisy

import (
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/hookline/hookline/internal/rig"
)

// Outcome is what the tenant has seen so far.
type Outcome struct {
	// Answers counts the replies to its requests by status, with 0 for none.
	Answers map[int]int
	// Wrong describes the replies that neither overload nor a limit explains.
	Wrong []string
	Progress
	// Missing are the deliveries that Progress counts as owed.
	Missing []Delivery
}

// Outcome may be asked at any time.
func (n *Neighbour) Outcome() Outcome {
	n.answers.mu.Lock()
	defer n.answers.mu.Unlock()
	return Outcome{
		Answers:  maps.Clone(n.answers.statuses),
		Wrong:    slices.Clone(n.answers.wrong),
		Progress: n.Progress(),
		Missing:  n.receiver.missing(),
	}
}

// Progress is cheap enough to poll.
func (n *Neighbour) Progress() Progress { return n.receiver.progress() }

func (o Outcome) String() string {
	var counts []string
	for _, status := range slices.Sorted(maps.Keys(o.Answers)) {
		name := fmt.Sprint(status)
		if status == noAnswer {
			name = "none"
		}
		counts = append(counts, fmt.Sprintf("%s: %d", name, o.Answers[status]))
	}
	return fmt.Sprintf("%d requests received; answers %s", o.Requests, strings.Join(counts, ", "))
}

const noAnswer = 0

type answers struct {
	mu       sync.Mutex
	statuses map[int]int
	wrong    []string
}

func (a *answers) note(r request, reply rig.Reply) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.statuses == nil {
		a.statuses = map[int]int{}
	}
	a.statuses[reply.Status]++
	refused := r.overLimit && reply.Status == http.StatusBadRequest
	if !succeeded(reply.Status) && !mayPass(reply.Status) && !refused {
		a.wrong = append(a.wrong, r.describe(reply))
	}
}

func succeeded(status int) bool { return status/100 == 2 }

func mayPass(status int) bool {
	return status == noAnswer || status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
}
