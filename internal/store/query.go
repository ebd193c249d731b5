package store

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"strings"
	"sync"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/postgres"
)

// row is the current row of a result.
type row interface{ Scan(places ...any) error }

// session runs statements in order. It may hold them back until flush, which then reports their errors.
type session interface {
	query(statement string, args []any, each func(row) error) error
	// exec counts the changed rows into affected, unless that is nil.
	exec(statement string, args []any, affected *int64) error
	flush() error
}

// immediate is a session that holds nothing back.
type immediate struct {
	ctx context.Context
	db  interface {
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	}
}

func (s immediate) query(statement string, args []any, each func(row) error) error {
	rows, err := s.db.QueryContext(s.ctx, statement, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := each(rows); err != nil {
			return err
		}
	}
	return errors.Join(rows.Err(), rows.Close())
}

func (s immediate) exec(statement string, args []any, affected *int64) error {
	result, err := s.db.ExecContext(s.ctx, statement, args...)
	if err == nil && affected != nil {
		*affected, err = result.RowsAffected()
	}
	return err
}

func (immediate) flush() error { return nil }

// pooled is a session whose queries each take a connection of their own, and on PostgreSQL have a deadline.
type pooled struct {
	immediate
	store *Store
}

func (s pooled) query(statement string, args []any, each func(row) error) error {
	ctx := s.ctx
	if s.store.postgres != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, postgres.Timeout)
		defer cancel()
	}
	leave, err := s.store.seat(ctx)
	if err != nil {
		return err
	}
	defer leave()
	return immediate{ctx, s.db}.query(statement, args, each)
}

// Queries reads from the store on behalf of one request or transaction.
type Queries struct {
	session  session
	postgres bool
}

// numbered remembers what bind has worked out. No statement is built from input, so it stays small.
var numbered sync.Map

// bind turns ? into PostgreSQL's numbered placeholders. No query holds a ? of another kind.
func (q *Queries) bind(query string) string {
	if !q.postgres {
		return query
	}
	if known, ok := numbered.Load(query); ok {
		return known.(string)
	}
	var out strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			out.WriteString("$" + strconv.Itoa(i))
		}
		out.WriteString(part)
	}
	numbered.Store(query, out.String())
	return out.String()
}

// indexedBy names an index to SQLite, which keeps no statistics to tell a small one by.
func (q *Queries) indexedBy(index string) string {
	if q.postgres {
		return ""
	}
	return "INDEXED BY " + index
}

// fetch passes each row of a query to use, by the next flush at the latest. fields names the places to read a row into.
func fetch[T any](q *Queries, fields func(*T) []any, use func(T), query string, args ...any) error {
	return classified(q.session.query(q.bind(query), args, func(r row) error {
		var item T
		if err := r.Scan(fields(&item)...); err != nil {
			return unreadable(err)
		}
		use(item)
		return nil
	}))
}

// into is the use of a fetch that collects the rows.
func into[T any](items *[]T) func(T) { return func(item T) { *items = append(*items, item) } }

// flush waits for all that was fetched or executed so far.
func (q *Queries) flush() error { return classified(q.session.flush()) }

// all reads every row of a query.
func all[T any](q *Queries, fields func(*T) []any, query string, args ...any) (items []T, err error) {
	if err = fetch(q, fields, into(&items), query, args...); err == nil {
		err = q.flush()
	}
	if err != nil {
		return nil, err
	}
	return items, nil
}

// one reads a single row. kind names the record in the error for none.
func one[T any](q *Queries, kind string, fields func(*T) []any, query string, args ...any) (item T, err error) {
	items, err := all(q, fields, query, args...)
	return first(items, kind, err)
}

func first[T any](items []T, kind string, err error) (item T, _ error) {
	if err != nil {
		return item, err
	}
	if len(items) == 0 {
		return item, domain.Missing(kind)
	}
	return items[0], nil
}

func single[T any](value *T) []any { return []any{value} }

func (q *Queries) count(query string, args ...any) (int64, error) {
	return one(q, "count", single[int64], query, args...)
}

func (q *Queries) texts(query string, args ...any) ([]string, error) {
	return all(q, single[string], query, args...)
}

// ordered is the ORDER BY clause of a list that can be read both ways.
func ordered(page domain.Page, columns string) string {
	if page.Ascending {
		return ` ORDER BY ` + columns
	}
	return ` ORDER BY ` + strings.ReplaceAll(columns, ",", " DESC,") + ` DESC`
}

// assignments turns a list of columns into the SET clause of an update.
func assignments(columns string) string { return strings.ReplaceAll(columns, ",", " = ?,") + " = ?" }

// insertInto returns the statement that adds one row.
func insertInto(table, columns string) string {
	return "INSERT INTO " + table + " (" + columns + ") VALUES (?" + strings.Repeat(", ?", strings.Count(columns, ",")) + ")"
}
