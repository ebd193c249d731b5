// Package sqlite opens SQLite files through connections that keep their prepared statements.
// The driver parses a query anew on every call, which costs more than running most of them.
package sqlite

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	modernc "modernc.org/sqlite"
)

// maxStatements bounds the cache against queries with values in their text, such as Temporal builds for a search.
const maxStatements = 256

// BusyTimeout is how long a connection waits for a lock, in milliseconds.
const BusyTimeout = 10_000

// EscapePath spells a file's path for a "file:" URI.
func EscapePath(path string) string {
	return strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23").Replace(filepath.ToSlash(filepath.Clean(path)))
}

// Open returns a pool of conns connections to a file. Each pragma is written like "synchronous=full".
func Open(path string, conns int, pragmas ...string) *sql.DB {
	params := url.Values{"_pragma": append([]string{fmt.Sprint("busy_timeout=", BusyTimeout)}, pragmas...), "_time_format": {"sqlite"}}
	db := sql.OpenDB(connector("file:" + EscapePath(path) + "?" + params.Encode()))
	db.SetMaxOpenConns(conns)
	db.SetMaxIdleConns(conns)
	return db
}

type connector string

func (connector) Driver() driver.Driver { return &modernc.Driver{} }

func (c connector) Connect(context.Context) (driver.Conn, error) {
	inner, err := c.Driver().Open(string(c))
	if err != nil {
		return nil, err
	}
	return &conn{driverConn: inner.(driverConn), statements: map[string]*statement{}}, nil
}

type driverConn interface {
	driver.Conn
	driver.ExecerContext
	driver.QueryerContext
	driver.SessionResetter
	driver.Validator
}

type driverStmt interface {
	driver.Stmt
	driver.StmtExecContext
	driver.StmtQueryContext
}

type conn struct {
	driverConn
	statements map[string]*statement
	// uses counts the lookups, and so orders them.
	uses uint64
}

type statement struct {
	driverStmt
	// reading is set while rows of the statement are open, when it cannot run again.
	reading bool
	lastUse uint64
}

// cached returns nil where the query must run uncached, which is also how its error surfaces.
func (c *conn) cached(query string) *statement {
	s := c.statements[query]
	if s == nil {
		c.makeRoom()
		// SQLite compiles a statement anew for each value of a bare parameter in LIMIT.
		if prepared, err := c.Prepare(strings.ReplaceAll(query, "LIMIT ?", "LIMIT 0 + ?")); err == nil {
			s = &statement{driverStmt: prepared.(driverStmt)}
			c.statements[query] = s
		}
	}
	if s == nil || s.reading {
		return nil
	}
	c.uses++
	s.lastUse = c.uses
	return s
}

// makeRoom drops the statement that has gone unused the longest, if the cache is full.
func (c *conn) makeRoom() {
	if len(c.statements) < maxStatements {
		return
	}
	var coldest string
	for query, s := range c.statements {
		if !s.reading && (coldest == "" || s.lastUse < c.statements[coldest].lastUse) {
			coldest = query
		}
	}
	if coldest != "" {
		_ = c.statements[coldest].Close()
		delete(c.statements, coldest)
	}
}

// ExecContext lets a started statement finish. Watching a context costs a goroutine a call,
// and an interrupt discards the connection with its caches.
func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if s := c.cached(query); s != nil {
		return s.ExecContext(context.WithoutCancel(ctx), args)
	}
	return c.driverConn.ExecContext(ctx, query, args)
}

// QueryContext is to queries what ExecContext is to statements.
func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	s := c.cached(query)
	if s == nil {
		return c.driverConn.QueryContext(ctx, query, args)
	}
	inner, err := s.QueryContext(context.WithoutCancel(ctx), args)
	if err != nil {
		return nil, err
	}
	s.reading = true
	return &rows{Rows: inner, statement: s}, nil
}

// BeginTx runs BEGIN and COMMIT from the cache too. A SQLite transaction is always
// serializable, and only our readers ask for read-only ones, so the options change nothing.
func (c *conn) BeginTx(ctx context.Context, _ driver.TxOptions) (driver.Tx, error) {
	_, err := c.ExecContext(ctx, "BEGIN", nil)
	return transaction{c}, err
}

type transaction struct{ conn *conn }

func (t transaction) Commit() error {
	_, err := t.conn.ExecContext(context.Background(), "COMMIT", nil)
	if err != nil {
		// A failed commit can leave the transaction open, and the pool would hand it to the next caller.
		_ = t.Rollback()
	}
	return err
}

func (t transaction) Rollback() error {
	_, err := t.conn.ExecContext(context.Background(), "ROLLBACK", nil)
	return err
}

func (c *conn) Close() error {
	for _, s := range c.statements {
		_ = s.Close()
	}
	return c.driverConn.Close()
}

type rows struct {
	driver.Rows
	statement *statement
}

func (r *rows) Close() error {
	r.statement.reading = false
	return r.Rows.Close()
}
