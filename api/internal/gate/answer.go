package gate

import (
	"context"
	"net/http"
	"time"
)

const (
	// freeAnswer needs no room, since a socket takes that much without waiting for its reader.
	freeAnswer = 64 * kib
	// maxDrafts is how often an answer is made that keeps outgrowing the room that it has waited for.
	maxDrafts = 3
)

// Job is the work of one request.
type Job struct {
	Share
	// ListsEvents says that it reads a page of events with their content.
	ListsEvents bool
	// Answer does the work. For a GET or a HEAD it may be called again, and only the last answer is sent.
	Answer func(http.ResponseWriter)
}

// Serve runs a job in its turn and sends its answer. An error is a refusal, which the caller must send instead.
func (g *Gate) Serve(w http.ResponseWriter, r *http.Request, job Job) error {
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return g.serveRead(r.Context(), w, job)
	}
	return g.serveChange(r.Context(), w, job)
}

// serveRead drops an answer for which there is no room, and makes it again once there is. To keep it meanwhile would
// take the very memory that is lacking.
func (g *Gate) serveRead(ctx context.Context, w http.ResponseWriter, job Job) error {
	held, release := 0, nothing
	defer func() { release() }()
	for drafts := 1; ; drafts++ {
		answer, err := g.draftInTurn(ctx, w, job)
		if err != nil {
			return err
		}
		size := answer.body.Len()
		if size <= held {
			answer.send(w)
			return nil
		}
		release()
		release = nothing
		if free, ok := g.tryRoom(job.Share, size); ok {
			release = free
			answer.send(w)
			return nil
		}
		class := g.answers.of(size)
		if drafts == maxDrafts {
			return class.refuse()
		}
		// The margin is for what is added meanwhile.
		held = size + size/16
		if release, err = class.take(ctx, job.Share, held); err != nil {
			return err
		}
	}
}

// serveChange must send its answer, since the change has been made. One that finds no room keeps its turn instead,
// and its reader gets little time.
func (g *Gate) serveChange(ctx context.Context, w http.ResponseWriter, job Job) error {
	release, err := g.takeTurn(ctx, job.Share)
	defer func() { release() }()
	if err != nil {
		return err
	}
	answer := newDraft(w)
	job.Answer(answer)
	if free, ok := g.tryRoom(job.Share, answer.body.Len()); ok {
		release()
		release = free
	} else {
		// Without a deadline of its own, it has the server's.
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(patience))
	}
	answer.send(w)
	return nil
}

func (g *Gate) draftInTurn(ctx context.Context, w http.ResponseWriter, job Job) (*draft, error) {
	endTurn, err := g.takeTurn(ctx, job.Share)
	if err != nil {
		return nil, err
	}
	defer endTurn()
	if job.ListsEvents {
		endListing, err := g.listings.take(ctx, job.Share, 1)
		if err != nil {
			return nil, err
		}
		defer endListing()
	}
	answer := newDraft(w)
	job.Answer(answer)
	return answer, nil
}

func (g *Gate) takeTurn(ctx context.Context, s Share) (end func(), err error) {
	if !s.takesTurns {
		return nothing, nil
	}
	return g.turns.take(ctx, s, 1)
}

func (g *Gate) tryRoom(s Share, size int) (release func(), ok bool) {
	if size <= freeAnswer {
		return nothing, true
	}
	return g.answers.of(size).try(s, size)
}
