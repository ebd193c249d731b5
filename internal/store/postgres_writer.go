package store

import (
	"context"
	"errors"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/hookline/hookline/internal/postgres"
)

const (
	maxDeadlockTries = 5
	deadlockDetected = "40P01"
)

// postgresWriter gives each write a transaction of its own.
type postgresWriter struct {
	store *Store
	mu    sync.Mutex
	// last holds, for each key, a channel that closes when its latest write has ended.
	last map[string]chan struct{}
}

func (w *postgresWriter) write(pending change) (err error) {
	// A caller that hangs up must not leave it unknown whether the commit took place.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(pending.ctx), postgres.Timeout)
	defer cancel()
	defer w.takeTurn(pending.key)()
	leave, err := w.store.seat(ctx)
	if err != nil {
		return err
	}
	defer leave()
	for range maxDeadlockTries {
		err = w.transact(ctx, pending)
		if pgErr, ok := errors.AsType[*pgconn.PgError](err); !ok || pgErr.Code != deadlockDetected {
			break
		}
	}
	return err
}

// takeTurn waits for the key's earlier writes. Waiting at the row instead would take a connection each.
func (w *postgresWriter) takeTurn(key string) (end func()) {
	own := make(chan struct{})
	w.mu.Lock()
	before := w.last[key]
	w.last[key] = own
	w.mu.Unlock()
	if before != nil {
		<-before
	}
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.last[key] == own {
			delete(w.last, key)
		}
		close(own)
	}
}

func (w *postgresWriter) transact(ctx context.Context, pending change) error {
	conn, err := w.store.writer.Conn(ctx)
	if err != nil {
		return unavailable(err)
	}
	defer func() { _ = conn.Close() }()
	var tx *Tx
	err = conn.Raw(func(driverConn any) error {
		p := &pipeline{ctx: ctx, conn: driverConn.(*stdlib.Conn).Conn()}
		defer p.rollBackIfOpen()
		tx = &Tx{Queries: Queries{session: p, postgres: true}}
		// A stricter level, which a database may have as its default, fails a transaction that has waited for a lock.
		p.batch.Queue("BEGIN ISOLATION LEVEL READ COMMITTED")
		p.batch.Queue(postgres.LimitIdling)
		if err := pending.run(tx); err != nil {
			return err
		}
		if err := w.store.notify(tx); err != nil {
			return err
		}
		p.batch.Queue("COMMIT")
		return tx.flush()
	})
	if err == nil {
		w.store.announce(tx)
	}
	return err
}

// pipeline is a session that sends all its statements at the flush, in one round trip.
type pipeline struct {
	ctx   context.Context
	conn  *pgx.Conn
	batch pgx.Batch
	// err is kept, since PostgreSQL answers the COMMIT of a failed transaction with a rollback and no error.
	err error
}

func (p *pipeline) query(statement string, args []any, each func(row) error) error {
	p.batch.Queue(statement, args...).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			if err := each(rows); err != nil {
				return err
			}
		}
		return rows.Err()
	})
	return p.err
}

func (p *pipeline) exec(statement string, args []any, affected *int64) error {
	queued := p.batch.Queue(statement, args...)
	if affected != nil {
		queued.Exec(func(tag pgconn.CommandTag) error {
			*affected = tag.RowsAffected()
			return nil
		})
	}
	return p.err
}

func (p *pipeline) flush() error {
	if batch := p.batch; p.err == nil && batch.Len() > 0 {
		p.batch = pgx.Batch{}
		p.err = p.conn.SendBatch(p.ctx, &batch).Close()
	}
	return p.err
}

// rollBackIfOpen closes a connection that it cannot roll back, which keeps the pool from using it again.
func (p *pipeline) rollBackIfOpen() {
	const idle = 'I'
	if p.conn.PgConn().TxStatus() != idle {
		if _, err := p.conn.Exec(p.ctx, "ROLLBACK"); err != nil {
			_ = p.conn.Close(p.ctx)
		}
	}
}
