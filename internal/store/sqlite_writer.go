package store

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/fair"
)

const (
	// share is how long one transaction goes on taking writes of each class, and so about how long the other class waits.
	share = 15 * time.Millisecond
	// linger keeps the writer's goroutine, whose stack SQLite has grown, through a pause in the traffic.
	linger = time.Second
)

// sqliteWriter does all of a file's writing. The writes that are waiting when a transaction begins share it, and so its sync.
type sqliteWriter struct {
	db       *sql.DB
	announce func(*Tx)

	mu      sync.Mutex
	arrived []*queuedWrite
	running bool
	more    chan struct{}

	// The rest belongs to the writing goroutine. The lines share its time among tenants.
	urgent, bulk fair.Line[*queuedWrite]
	// again holds the writes of a transaction that another write has spoilt, which go first in the next.
	again []*queuedWrite
	// syncing counts the waiting writes that need a sync.
	syncing      int
	skippingSync bool
}

type queuedWrite struct {
	change
	tx   *Tx
	err  error
	done chan struct{}
	// guarded gives the write a savepoint, which costs too much to give to all.
	guarded bool
}

// runIn reports whether the write has left the transaction fit to commit, and if not, whether a statement failed.
func (pending *queuedWrite) runIn(s session, skipSync bool) (fit, broken bool) {
	own := &untilError{session: s}
	pending.tx = &Tx{Queries: Queries{session: own}, Unsynced: skipSync}
	if pending.guarded {
		_ = own.exec("SAVEPOINT own", nil, nil)
	}
	pending.err = pending.run(pending.tx)
	if pending.guarded && pending.err != nil {
		_ = own.exec("ROLLBACK TO own", nil, nil)
	}
	pending.err = cmp.Or(pending.err, classified(own.err))
	return own.err == nil && (pending.err == nil || pending.guarded || !pending.tx.wrote), own.err != nil
}

func (w *sqliteWriter) write(pending change) error {
	queued := &queuedWrite{change: pending, done: make(chan struct{})}
	w.mu.Lock()
	w.arrived = append(w.arrived, queued)
	if !w.running {
		w.running = true
		go w.drain()
	}
	w.mu.Unlock()
	select {
	case w.more <- struct{}{}:
	default:
	}
	// Returning early on a cancelled context would leave fn writing to its caller's variables.
	<-queued.done
	return queued.err
}

func (w *sqliteWriter) drain() {
	for idle := false; ; {
		w.mu.Lock()
		w.lineUp(w.arrived)
		w.arrived = nil
		empty := w.urgent.Len()+w.bulk.Len()+len(w.again) == 0
		w.running = !empty || !idle
		w.mu.Unlock()
		switch {
		case !empty:
			w.commit()
			idle = false
		case idle:
			return
		default:
			select {
			case <-w.more:
			case <-time.After(linger):
				idle = true
			}
		}
	}
}

func (w *sqliteWriter) lineUp(writes []*queuedWrite) {
	for _, pending := range writes {
		w.lineOf(pending).Push(fair.TenantOf(pending.ctx), pending)
		if pending.class != unsynced {
			w.syncing++
		}
	}
}

func (w *sqliteWriter) lineOf(pending *queuedWrite) *fair.Line[*queuedWrite] {
	if pending.class == bulk {
		return &w.bulk
	}
	return &w.urgent
}

// next yields the writes of one transaction: those that must run again, and then each line's for its share of time.
func (w *sqliteWriter) next(yield func(*queuedWrite) bool) {
	for len(w.again) > 0 {
		pending := w.again[0]
		w.again = w.again[1:]
		if !yield(pending) {
			return
		}
	}
	for _, line := range []*fair.Line[*queuedWrite]{&w.urgent, &w.bulk} {
		for spent := time.Duration(0); spent < share && line.Len() > 0; {
			tenant, pending, _ := line.Pop()
			began := time.Now()
			goOn := yield(pending)
			took := time.Since(began)
			line.Charge(tenant, int64(took))
			spent += took
			if !goOn {
				return
			}
		}
	}
}

// commit stores and answers as many writes as one transaction has time for.
func (w *sqliteWriter) commit() {
	skipSync := w.syncing == 0
	conn, err := w.begin(skipSync)
	if err != nil {
		w.answer(slices.Collect(w.next), err)
		return
	}
	defer func() { _ = conn.Close() }()
	s := immediate{context.Background(), conn}
	var ran []*queuedWrite
	for pending := range w.next {
		fit, broken := pending.runIn(s, skipSync)
		if fit {
			ran = append(ran, pending)
			continue
		}
		_ = s.exec("ROLLBACK", nil, nil)
		if !broken && len(ran) > 0 {
			// It may have refused because of what the others wrote, which nobody can read yet and which may never commit.
			pending.guarded = true
			ran = append(ran, pending)
		} else {
			w.answer([]*queuedWrite{pending}, nil)
		}
		w.again = append(ran, w.again...)
		return
	}
	if err = s.exec("COMMIT", nil, nil); err != nil {
		// A failed commit can leave the transaction open.
		_ = s.exec("ROLLBACK", nil, nil)
	}
	w.answer(ran, err)
}

func (w *sqliteWriter) answer(writes []*queuedWrite, commitErr error) {
	for _, pending := range writes {
		if commitErr != nil {
			pending.err = unavailable(commitErr)
		} else if pending.err == nil {
			w.announce(pending.tx)
		}
		if pending.class != unsynced {
			w.syncing--
		}
		close(pending.done)
	}
}

// begin changes the sync level when it must. A connection that replaces a broken one
// starts with the sync on, so a mistaken w.skippingSync errs on the safe side.
func (w *sqliteWriter) begin(skipSync bool) (conn *sql.Conn, err error) {
	ctx := context.Background()
	if conn, err = w.db.Conn(ctx); err != nil {
		return nil, err
	}
	if skipSync != w.skippingSync {
		pragma := `PRAGMA synchronous = full`
		if skipSync {
			pragma, w.skippingSync = `PRAGMA synchronous = normal`, true
		}
		if _, err = conn.ExecContext(ctx, pragma); err == nil {
			w.skippingSync = skipSync
		}
	}
	if err == nil {
		_, err = conn.ExecContext(ctx, "BEGIN")
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// untilError runs nothing after a statement has failed. SQLite may have rolled the
// transaction back by then, and would commit each later statement by itself.
type untilError struct {
	session
	err error
}

func (s *untilError) query(statement string, args []any, each func(row) error) error {
	if s.err == nil {
		s.err = s.session.query(statement, args, each)
	}
	return s.err
}

func (s *untilError) exec(statement string, args []any, affected *int64) error {
	if s.err == nil {
		s.err = s.session.exec(statement, args, affected)
	}
	return s.err
}
