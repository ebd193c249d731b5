package store

import (
	"cmp"
	"context"
	"database/sql"
	"slices"
	"sync"
	"time"
)

const (
	// share is how long one transaction goes on taking jobs of each class, and so about how long the other class waits.
	share = 15 * time.Millisecond
	// linger keeps the writer's goroutine, whose stack SQLite has grown, through a pause in the traffic.
	linger = time.Second
)

// sqliteWriter does all of a file's writing. The jobs that are waiting when a transaction begins share it, and so its sync.
type sqliteWriter struct {
	db       *sql.DB
	announce func(*Tx)

	mu           sync.Mutex
	urgent, bulk []*queuedJob
	running      bool
	more         chan struct{}

	// skippingSync belongs to the writing goroutine.
	skippingSync bool
}

type queuedJob struct {
	job
	tx   *Tx
	err  error
	done chan struct{}
	// guarded gives the job a savepoint, which costs too much to give to all.
	guarded bool
}

// runIn reports whether the job has left the transaction fit to commit, and if not, whether a statement failed.
func (j *queuedJob) runIn(s session, skipSync bool) (fit, broken bool) {
	own := &untilError{session: s}
	j.tx = &Tx{Queries: Queries{session: own}, Unsynced: skipSync}
	if j.guarded {
		_ = own.exec("SAVEPOINT job", nil, nil)
	}
	j.err = j.run(j.tx)
	if j.guarded && j.err != nil {
		_ = own.exec("ROLLBACK TO job", nil, nil)
	}
	j.err = cmp.Or(j.err, unavailable(own.err))
	return own.err == nil && (j.err == nil || j.guarded || !j.tx.wrote), own.err != nil
}

func (w *sqliteWriter) write(j job) error {
	queued := &queuedJob{job: j, done: make(chan struct{})}
	w.mu.Lock()
	if j.class == bulk {
		w.bulk = append(w.bulk, queued)
	} else {
		w.urgent = append(w.urgent, queued)
	}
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
	var urgent, bulk []*queuedJob
	for idle := false; ; {
		w.mu.Lock()
		urgent, bulk, w.urgent, w.bulk = append(urgent, w.urgent...), append(bulk, w.bulk...), nil, nil
		empty := len(urgent)+len(bulk) == 0
		w.running = !empty || !idle
		w.mu.Unlock()
		switch {
		case !empty:
			interleave(bulk)
			urgent, bulk = w.commit(urgent, bulk)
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

// interleave puts each key's first job ahead of any key's second, and so on.
func interleave(jobs []*queuedJob) {
	if len(jobs) <= 2 {
		return
	}
	seen, rounds := map[string]int{}, map[*queuedJob]int{}
	for _, j := range jobs {
		rounds[j] = seen[j.key]
		seen[j.key]++
	}
	slices.SortStableFunc(jobs, func(a, b *queuedJob) int { return cmp.Compare(rounds[a], rounds[b]) })
}

// commit stores and answers as many jobs as one transaction has time for, and returns those that are left.
func (w *sqliteWriter) commit(urgent, bulk []*queuedJob) (urgentLeft, bulkLeft []*queuedJob) {
	skipSync := len(bulk) == 0 && !slices.ContainsFunc(urgent, func(j *queuedJob) bool { return j.class != unsynced })
	conn, err := w.begin(skipSync)
	if err != nil {
		w.answer(slices.Concat(urgent, bulk), err)
		return nil, nil
	}
	defer func() { _ = conn.Close() }()
	s := immediate{context.Background(), conn}
	var ran [2]int
	for i, jobs := range [][]*queuedJob{urgent, bulk} {
		for began := time.Now(); ran[i] < len(jobs) && (ran[i] == 0 || time.Since(began) < share); ran[i]++ {
			j := jobs[ran[i]]
			fit, broken := j.runIn(s, skipSync)
			if fit {
				continue
			}
			_ = s.exec("ROLLBACK", nil, nil)
			if !broken && ran != [2]int{} {
				// It may have refused because of what the others wrote, which nobody can read yet and which may never commit.
				j.guarded = true
				return urgent, bulk
			}
			// The others run again without it.
			close(j.done)
			culprit := func(other *queuedJob) bool { return other == j }
			return slices.DeleteFunc(urgent, culprit), slices.DeleteFunc(bulk, culprit)
		}
	}
	if err = s.exec("COMMIT", nil, nil); err != nil {
		// A failed commit can leave the transaction open.
		_ = s.exec("ROLLBACK", nil, nil)
	}
	w.answer(slices.Concat(urgent[:ran[0]], bulk[:ran[1]]), err)
	return slices.Delete(urgent, 0, ran[0]), slices.Delete(bulk, 0, ran[1])
}

func (w *sqliteWriter) answer(jobs []*queuedJob, commitErr error) {
	for _, j := range jobs {
		if commitErr != nil {
			j.err = unavailable(commitErr)
		} else if j.err == nil {
			w.announce(j.tx)
		}
		close(j.done)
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
