// Package postgres makes every connection to PostgreSQL, the embedded Temporal's too, so that one
// set of settings means one thing. Its connections follow a failover and work through a pooler.
package postgres

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	// Timeout is how long a query or a transaction may take. It turns a database that has gone silent into an error.
	Timeout = 15 * time.Second
	// A connection that has been idle for idleAfter gets idleCheck to answer. One that is merely slow costs only a new connection.
	idleAfter, idleCheck = time.Second, time.Second

	readOnlyTransaction = "25006"
)

// LimitIdling belongs in every transaction: a host that vanishes would otherwise hold its locks until
// TCP gives up, hours later. As a setting of the session it would pass to a pooler's other clients.
var LimitIdling = "SET LOCAL " + idlingLimit

var idlingLimit = fmt.Sprint("idle_in_transaction_session_timeout = ", Timeout.Milliseconds())

// ErrReadOnly is what a standby answers.
var ErrReadOnly = errors.New("the PostgreSQL server is read-only, as a standby is")

// Database is where to connect, and what has been learnt about the way there.
type Database struct {
	config *pgx.ConnConfig
	// modeChosen says that the settings name a way to send queries, as for a pooler that keeps prepared statements.
	modeChosen bool
	pooled     atomic.Bool
}

// New reads connection settings as libpq spells them. application names the connections, unless the settings do.
func New(settings, application string) (*Database, error) {
	cfg, err := parse(settings)
	if err != nil {
		return nil, err
	}
	cfg.RuntimeParams["application_name"] = cmp.Or(cfg.RuntimeParams["application_name"], application)
	cfg.OnPgError = func(_ *pgconn.PgConn, err *pgconn.PgError) (keep bool) {
		return err.SeverityUnlocalized != "FATAL" && err.Severity != "FATAL" && err.Code != readOnlyTransaction
	}
	return &Database{config: cfg, modeChosen: strings.Contains(settings, "default_query_exec_mode=")}, nil
}

// Name returns the name of the database.
func (d *Database) Name() string { return cmp.Or(d.config.Database, d.config.User) }

// Beside returns another database of the same server, with all the same settings.
func (d *Database) Beside(name string) *Database {
	other := &Database{config: d.config.Copy(), modeChosen: d.modeChosen}
	other.config.Database = name
	return other
}

// Pooled reports whether the connections so far have gone through a pooler such as PgBouncer.
func (d *Database) Pooled() bool { return d.pooled.Load() }

// Connect opens one connection, to the first of the hosts that takes writes.
func (d *Database) Connect(ctx context.Context) (*pgx.Conn, error) {
	return connect(d, func(cfg *pgx.ConnConfig) (*pgx.Conn, error) { return pgx.ConnectConfig(ctx, cfg) }, func(c *pgx.Conn) { _ = c.Close(ctx) })
}

// connect opens a connection again if it is the first to find a pooler, since its way of sending queries is fixed by then.
func connect[C any](d *Database, open func(*pgx.ConnConfig) (C, error), discard func(C)) (C, error) {
	cfg, knewPooler := d.config.Copy(), d.Pooled()
	cfg.ValidateConnect = d.inspect
	if knewPooler && !d.modeChosen {
		// In transaction mode, a prepared statement would stay behind on one of the pooler's connections.
		cfg.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	conn, err := open(cfg)
	if err == nil && d.Pooled() && !knewPooler {
		discard(conn)
		return connect(d, open, discard)
	}
	return conn, err
}

// inspect refuses a server that takes no writes. It knows a pooler by the process ID, which that has to make up.
func (d *Database) inspect(ctx context.Context, conn *pgconn.PgConn) error {
	results, err := conn.Exec(ctx, "SELECT current_setting('transaction_read_only'), pg_backend_pid()").ReadAll()
	if err != nil {
		return err
	}
	row := results[0].Rows[0]
	if string(row[1]) != fmt.Sprint(conn.PID()) {
		d.pooled.Store(true)
	}
	if string(row[0]) == "on" {
		return ErrReadOnly
	}
	return nil
}

// Open returns a pool of at most conns connections. It does not connect yet.
func (d *Database) Open(conns int, options ...stdlib.OptionOpenDB) *sql.DB {
	db := sql.OpenDB(connector{d, append(options, stdlib.OptionShouldPing(d.dropIfStale))})
	db.SetMaxOpenConns(conns)
	db.SetMaxIdleConns(conns)
	return db
}

// dropIfStale stands in for the driver's own ping, which has no deadline and would pass a standby. The
// ping that it asks for fails on the closed connection, and that makes the pool take another.
func (d *Database) dropIfStale(ctx context.Context, idle stdlib.ShouldPingParams) (ping bool) {
	if idle.IdleDuration < idleAfter {
		return false
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), idleCheck)
	defer cancel()
	if d.inspect(ctx, idle.Conn.PgConn()) == nil {
		return false
	}
	_ = idle.Conn.Close(ctx)
	return true
}

type connector struct {
	database *Database
	options  []stdlib.OptionOpenDB
}

func (connector) Driver() driver.Driver { return stdlib.GetDefaultDriver() }

func (c connector) Connect(ctx context.Context) (driver.Conn, error) {
	return connect(c.database, func(cfg *pgx.ConnConfig) (driver.Conn, error) {
		return stdlib.GetConnector(*cfg, c.options...).Connect(ctx)
	}, func(conn driver.Conn) { _ = conn.Close() })
}
