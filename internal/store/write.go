package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// bulkBudget is how long one transaction goes on taking bulk jobs, and so how long others wait.
	bulkBudget = 15 * time.Millisecond
	// maxShared bounds the work that is repeated when one job of a transaction fails.
	maxShared = 256
	// txTimeout turns a database that has gone silent into an error.
	txTimeout        = 30 * time.Second
	maxDeadlockTries = 5
)

// Tx is a transaction as one job sees it.
type Tx struct {
	Queries
	// Unsynced says that a power cut may undo the commit.
	Unsynced  bool
	wrote     bool
	wakes     []Wake
	committed []func()
}

func (tx *Tx) exec(query string, args ...any) error {
	_, err := tx.affect(query, args...)
	return err
}

// affect runs a statement and returns how many rows it changed.
func (tx *Tx) affect(query string, args ...any) (int64, error) {
	tx.wrote = true
	result, err := tx.db.ExecContext(tx.ctx, tx.bind(query), values(args)...)
	if err != nil {
		return 0, unavailable(err)
	}
	n, err := result.RowsAffected()
	return n, unavailable(err)
}

// locking is the clause that locks the selected rows until the commit.
func (tx *Tx) locking() string {
	if tx.postgres {
		return " FOR UPDATE"
	}
	return ""
}

// OnCommit runs fn once the transaction is durable.
func (tx *Tx) OnCommit(fn func()) { tx.committed = append(tx.committed, fn) }

// class is how a job is committed.
type class int

const (
	urgent class = iota
	bulk
	unsynced
)

type job struct {
	class class
	ctx   context.Context
	run   func(*Tx) error
	tx    *Tx
	err   error
	done  chan struct{}
}

// lane is a queue of jobs that one goroutine commits.
type lane struct {
	urgent, bulk []*job
}

// Write runs fn in a transaction and returns once that is synced to disk. If fn fails,
// nothing of it is stored. fn may run more than once, so it must start from its inputs each time.
//
// Concurrent writes share a transaction, and so its sync: on SQLite all of them, on
// PostgreSQL those with the same key. The key should name the first row that fn locks.
func (s *Store) Write(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.submit(ctx, key, urgent, fn)
}

// WriteBulk is Write for publishing and chores. It gives way to Write, so that a flood of events cannot starve deliveries.
func (s *Store) WriteBulk(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.submit(ctx, key, bulk, fn)
}

// WriteUnsynced is Write for what may safely be done again after a power cut. On SQLite it skips the
// sync unless it shares its transaction with other writes, which spares a delivery two waits for the disk.
func (s *Store) WriteUnsynced(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.submit(ctx, key, unsynced, fn)
}

func (s *Store) submit(ctx context.Context, key string, c class, fn func(*Tx) error) error {
	if s.postgres == nil {
		key = ""
	}
	j := &job{class: c, ctx: ctx, run: fn, done: make(chan struct{})}
	s.mu.Lock()
	l := s.lanes[key]
	if l == nil {
		l = &lane{}
		s.lanes[key] = l
		go s.drain(key, l)
	}
	if c == bulk {
		l.bulk = append(l.bulk, j)
	} else {
		l.urgent = append(l.urgent, j)
	}
	s.mu.Unlock()
	// Returning early on a cancelled context would leave fn writing to its caller's variables.
	<-j.done
	return j.err
}

func (s *Store) drain(key string, l *lane) {
	for {
		s.mu.Lock()
		if len(l.urgent)+len(l.bulk) == 0 {
			delete(s.lanes, key)
			s.mu.Unlock()
			return
		}
		jobs := append(take(&l.urgent, maxShared), take(&l.bulk, 1)...)
		s.mu.Unlock()
		s.commit(l, jobs)
	}
}

func take(queue *[]*job, most int) []*job {
	n := min(most, len(*queue))
	taken := slices.Clone((*queue)[:n])
	clear((*queue)[:n])
	*queue = (*queue)[n:]
	return taken
}

// commit stores the jobs and answers them. A job that spoils the transaction is dropped, and the rest run again.
func (s *Store) commit(l *lane, jobs []*job) {
	for deadlocks := 0; len(jobs) > 0; {
		culprit, err := s.transact(l, &jobs)
		if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == "40P01" && deadlocks < maxDeadlockTries {
			deadlocks++
			continue
		}
		if culprit != nil {
			jobs = slices.DeleteFunc(jobs, func(j *job) bool { return j == culprit })
			close(culprit.done)
			continue
		}
		for _, j := range jobs {
			if err != nil {
				j.err = err
			} else if j.err == nil {
				s.announce(j.tx)
			}
			close(j.done)
		}
		return
	}
}

// transact runs the jobs, and as many waiting bulk jobs as its budget allows, in one transaction.
func (s *Store) transact(l *lane, jobs *[]*job) (culprit *job, err error) {
	ctx := context.Background()
	if s.postgres != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, txTimeout)
		defer cancel()
	}
	skipSync := s.postgres == nil && !slices.ContainsFunc(*jobs, func(j *job) bool { return j.class != unsynced })
	sqlTx, err := s.begin(ctx, skipSync)
	if err != nil {
		// Those who wait would each wait for the same failure.
		s.mu.Lock()
		*jobs = append(*jobs, take(&l.bulk, len(l.bulk))...)
		s.mu.Unlock()
		return nil, unavailable(err)
	}
	defer func() { _ = sqlTx.Rollback() }()
	q := Queries{ctx: ctx, db: sqlTx, postgres: s.postgres != nil}
	var wakes []Wake
	began := time.Now()
	for i := 0; i < len(*jobs); i++ {
		j := (*jobs)[i]
		j.tx = &Tx{Queries: q, Unsynced: skipSync}
		if j.err = unavailable(j.ctx.Err()); j.err == nil {
			if j.err = runSafely(j); j.err == nil {
				wakes = append(wakes, j.tx.wakes...)
			} else if j.tx.wrote || domain.Is(j.err, domain.Unavailable) {
				return j, j.err
			}
		}
		if !skipSync && i == len(*jobs)-1 && i < maxShared && time.Since(began) < bulkBudget {
			s.mu.Lock()
			*jobs = append(*jobs, take(&l.bulk, 1)...)
			s.mu.Unlock()
		}
	}
	if err := s.notify(&Tx{Queries: q}, wakes); err != nil {
		return nil, err
	}
	return nil, unavailable(sqlTx.Commit())
}

// begin changes SQLite's sync level when it must. A connection that replaces a
// broken one starts with the sync on, so a mistaken s.skippingSync errs on the safe side.
func (s *Store) begin(ctx context.Context, skipSync bool) (*sql.Tx, error) {
	if s.postgres == nil && skipSync != s.skippingSync {
		pragma := `PRAGMA synchronous = full`
		if skipSync {
			pragma, s.skippingSync = `PRAGMA synchronous = normal`, true
		}
		if _, err := s.writer.ExecContext(ctx, pragma); err != nil {
			return nil, err
		}
		s.skippingSync = skipSync
	}
	return s.writer.BeginTx(ctx, nil)
}

// runSafely keeps one request's panic from taking the writer, and the process, with it.
func runSafely(j *job) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", p, debug.Stack())
		}
	}()
	return j.run(j.tx)
}
