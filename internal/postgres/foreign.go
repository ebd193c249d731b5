package postgres

import (
	"context"
	"database/sql"
	"net"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// OpenForeign is Open for code that is not ours, and so may set no deadline and no LimitIdling. Its connections do both
// for it, which needs the database to be that code's alone. prepare runs on each new one.
func (d *Database) OpenForeign(conns int, prepare func(*pgx.Conn)) *sql.DB {
	return d.Open(conns,
		stdlib.OptionBeforeConnect(func(_ context.Context, cfg *pgx.ConnConfig) error {
			dial := cfg.DialFunc
			cfg.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
				conn, err := dial(ctx, network, address)
				if err != nil {
					return nil, err
				}
				return impatient{conn}, nil
			}
			return nil
		}),
		stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
			prepare(conn)
			_, err := conn.Exec(ctx, "SET "+idlingLimit)
			return err
		}))
}

// impatient closes itself when a read or a write makes no progress. The driver reads only while it expects a reply, and keeps the deadlines for itself.
type impatient struct{ net.Conn }

func (c impatient) Read(p []byte) (int, error) {
	defer c.watch().Stop()
	return c.Conn.Read(p)
}

func (c impatient) Write(p []byte) (int, error) {
	defer c.watch().Stop()
	return c.Conn.Write(p)
}

func (c impatient) watch() *time.Timer { return time.AfterFunc(Timeout, func() { _ = c.Close() }) }
