package postgres

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
)

// ErrLocked means that another process holds a lock.
var ErrLocked = errors.New("another process holds the lock")

// Lock is an advisory lock. An open transaction holds it, since a pooler may keep no session.
type Lock struct {
	// Lost is closed if the connection breaks, which lets another process take the lock.
	Lost   <-chan struct{}
	cancel context.CancelFunc
}

// TryLock takes a lock for as long as this process lives and reaches the server.
func (d *Database) TryLock(ctx context.Context, id int64) (*Lock, error) {
	conn, err := d.Connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := take(ctx, conn, id); err != nil {
		hangUp(ctx, conn)
		return nil, err
	}
	lost := make(chan struct{})
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	go func() {
		defer close(lost)
		defer hangUp(ctx, conn)
		for run(ctx, conn, "SELECT 1") == nil {
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	}()
	return &Lock{Lost: lost, cancel: cancel}, nil
}

func take(ctx context.Context, conn *pgx.Conn, id int64) error {
	// At a stricter level the transaction would keep a snapshot, and with it every dead row of the database.
	if err := run(ctx, conn, "BEGIN ISOLATION LEVEL READ COMMITTED; "+LimitIdling); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	var taken bool
	if err := conn.QueryRow(ctx, "SELECT pg_try_advisory_xact_lock($1)", id).Scan(&taken); err != nil || taken {
		return err
	}
	return ErrLocked
}

// Release gives the lock up.
func (l *Lock) Release() {
	l.cancel()
	<-l.Lost
}
