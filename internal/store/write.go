package store

import (
	"context"
	"fmt"
	"runtime/debug"
)

// Tx is a transaction as one write sees it.
//
// On PostgreSQL a write is sent with the next read or with the commit, so that a write makes few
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
	return classified(tx.session.exec(tx.bind(query), values(args), nil))
}

// affect runs a statement at once and returns how many rows it changed.
func (tx *Tx) affect(query string, args ...any) (n int64, err error) {
	tx.wrote = true
	if err = classified(tx.session.exec(tx.bind(query), values(args), &n)); err == nil {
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

// class is how SQLite's writer treats a write.
type class int

const (
	urgent class = iota
	bulk
	unsynced
)

// change is one caller's write.
type change struct {
	ctx   context.Context
	key   string
	class class
	fn    func(*Tx) error
}

// run keeps one request's panic from taking the writer, and the process, with it.
func (pending change) run(tx *Tx) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic in a transaction: %v\n%s", p, debug.Stack())
		}
	}()
	if err := pending.ctx.Err(); err != nil {
		return unavailable(err)
	}
	return pending.fn(tx)
}

// Write runs fn in a transaction and returns once that is synced to disk. If fn fails,
// nothing of it is stored. fn may run more than once, so it must start from its inputs each time.
//
// The key should name the first row that fn locks. On PostgreSQL, writes with one key take turns
// in this process and not at the row. On SQLite all writes take turns, and share transactions.
// The writer and the connections are shared fairly among the tenants that the contexts are marked with.
func (s *Store) Write(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(change{ctx, key, urgent, fn})
}

// WriteBulk is Write for publishing and background work. On SQLite these get a share of the writer's time, so that a
// flood of events cannot starve deliveries.
func (s *Store) WriteBulk(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(change{ctx, key, bulk, fn})
}

// WriteUnsynced is Write for what may safely be done again after a power cut. On SQLite it skips the
// sync unless it shares its transaction with other writes, which spares a delivery two waits for the disk.
func (s *Store) WriteUnsynced(ctx context.Context, key string, fn func(*Tx) error) error {
	return s.write(change{ctx, key, unsynced, fn})
}
