package activities

import (
	"fmt"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
)

// AttemptSignalPrefix begins the name of the signals that bring a Delivery workflow a Report after each retry, since Temporal itself
// keeps only an activity's last failure. The rest of the name is the attempt's number and outcome, because a name is all that the UI's timeline shows.
const AttemptSignalPrefix = "Attempt "

// maxReported keeps a report small however often its delivery is redelivered.
const maxReported = 50

// Report is what an operator reads of a delivery in Temporal. Attempt gives it as its result, or in the details of its failure.
type Report struct {
	Attempts []ReportedAttempt `json:"attempts"`
	// Generation is set where a reset has given the run another than that of its input.
	Generation int `json:"generation,omitempty"`
}

// ReportedAttempt is one line of a Report.
type ReportedAttempt struct {
	Number int    `json:"number"`
	At     string `json:"at"`
	// Outcome is such as "OK 200", "STATUS 503" or "TIMEOUT".
	Outcome string `json:"outcome"`
}

// Last returns the latest attempt, or a zero one.
func (r Report) Last() ReportedAttempt {
	if len(r.Attempts) == 0 {
		return ReportedAttempt{}
	}
	return r.Attempts[len(r.Attempts)-1]
}

func reportOf(p delivery.Progress, in Input) (r Report) {
	for _, a := range p.Attempts[max(0, len(p.Attempts)-maxReported):] {
		r.Attempts = append(r.Attempts, ReportedAttempt{Number: a.Number, At: domain.FormatTime(a.StartedAt), Outcome: outcomeOf(a)})
	}
	if p.Generation != in.Generation {
		r.Generation = p.Generation
	}
	return r
}

func signalFor(r Report) string {
	last := r.Last()
	return fmt.Sprintf("%s%d: %s", AttemptSignalPrefix, last.Number, last.Outcome)
}

func outcomeOf(a domain.Attempt) string {
	switch {
	case a.ErrorKind == "":
		return fmt.Sprint("OK ", a.StatusCode)
	case a.StatusCode == 0:
		return string(a.ErrorKind)
	}
	return fmt.Sprint(a.ErrorKind, " ", a.StatusCode)
}
