package store

import (
	"context"
	"fmt"
	"runtime/debug"
)

// Tx is a transaction as one job sees it.
//
// On PostgreSQL a write is sent with the next read or with the commit, so that a job makes few
// round trips. A failure of the database can therefore come from a later call than the one that met it.
type Tx struct {
	Queries
	// Unsynced says that a power cut may undo the commit.
	Unsynced  bool
	wrote     bool
	wakes     []Wake
	committed []func()
}

func (tx *Tx) exec(query string, args ...any) error {
	tx.wrote = true
	return unavailable(tx.session.exec(tx.bind(query), values(args), nil))
}

// affect runs a statement at once and returns how many rows it changed.
func (tx *Tx) affect(query string, args ...any) (n int64, err error) {
	tx.wrote = true
	if err = unavailable(tx.session.exec(tx.bind(query), values(args), &n)); err == nil {
		err = tx.flush()
	}
	return n, err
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

// class is how SQLite's writer treats a job.
type class int

const (
	urgent class = iota
	bulk
	unsynced
)

// job is one caller's write.
type job struct {
	ctx   context.Context
	key   string
	class class
	fn    func(*Tx) error
}

// run keeps one request's panic from taking the writer, and the process, with it.
func (j job) run(tx *Tx) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", p, debug.Stack())
		}
	}()
	if err := j.ctx.Err(); err != nil {
		return unavailable(err)
	}
	return j.fn(tx)
}

// Write runs fn in a transaction and returns once that is synced to disk. If fn fails,
// nothing of it is stored. fn may run more than once, so it must start from its inputs each time.
//
// The key should name the first row that fn locks. On PostgreSQL, writes with one key take turns
// in this process and not at the row. On SQLite all writes take turns, and share transactions.
func (s *Store) Write(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(job{ctx, key, urgent, fn})
}

// WriteBulk is Write for publishing and chores. On SQLite these get a share of the writer's time, which their keys
// divide evenly, so that a flood of events can starve neither deliveries nor another tenant.
func (s *Store) WriteBulk(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(job{ctx, key, bulk, fn})
}

// WriteUnsynced is Write for what may safely be done again after a power cut. On SQLite it skips the
// sync unless it shares its transaction with other writes, which spares a delivery two waits for the disk.
func (s *Store) WriteUnsynced(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(job{ctx, key, unsynced, fn})
}
