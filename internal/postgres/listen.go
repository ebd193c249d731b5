package postgres

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// heartbeat is how often a connection that is kept open must show that it works, and how long it has for that.
const heartbeat = 5 * time.Second

// ErrCannotListen means that a pooler lends connections for one transaction at a time.
var ErrCannotListen = errors.New("the pooler passes no notifications on")

// Listen calls listening once it hears the channel, and then heard with each payload, until it fails or ctx ends.
func (d *Database) Listen(ctx context.Context, channel string, listening func(), heard func(payload string)) error {
	conn, err := d.Connect(ctx)
	if err != nil {
		return err
	}
	defer hangUp(ctx, conn)
	if d.Pooled() {
		if err := d.tryListening(ctx, conn); err != nil {
			return err
		}
	}
	if err := run(ctx, conn, "LISTEN "+channel); err != nil {
		return err
	}
	for listening(); err == nil; {
		var n *pgconn.Notification
		if n, err = nextNotification(ctx, conn); n != nil {
			heard(n.Payload)
		} else if err == nil {
			err = run(ctx, conn, "SELECT 1")
		}
	}
	return err
}

// tryListening uses a channel that no one notifies again, because its LISTEN may stay behind on a connection that others get.
func (d *Database) tryListening(ctx context.Context, conn *pgx.Conn) error {
	channel := "hookline_" + strings.ToLower(rand.Text())
	other, err := d.Connect(ctx)
	if err != nil {
		return err
	}
	defer hangUp(ctx, other)
	if err := errors.Join(run(ctx, conn, "LISTEN "+channel), run(ctx, other, "NOTIFY "+channel)); err != nil {
		return err
	}
	if n, err := nextNotification(ctx, conn); n != nil || err != nil {
		return err
	}
	return ErrCannotListen
}

// nextNotification returns nil if none comes within a heartbeat.
func nextNotification(ctx context.Context, conn *pgx.Conn) (*pgconn.Notification, error) {
	waiting, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	n, err := conn.WaitForNotification(waiting)
	if waiting.Err() != nil {
		return n, ctx.Err()
	}
	return n, err
}

func run(ctx context.Context, conn *pgx.Conn, statement string) error {
	ctx, cancel := context.WithTimeout(ctx, heartbeat)
	defer cancel()
	_, err := conn.Exec(ctx, statement)
	return err
}

func hangUp(ctx context.Context, conn *pgx.Conn) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), idleCheck)
	defer cancel()
	_ = conn.Close(ctx)
}
