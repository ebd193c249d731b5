package store

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

type querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// Queries reads from the store on behalf of one request or transaction.
type Queries struct {
	ctx      context.Context
	db       querier
	postgres bool
}

// unavailable marks a failure of the database, which callers may try again.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return &domain.Error{Code: domain.Unavailable, Message: "the database is not available; try again shortly", Cause: err}
}

// bind turns ? into PostgreSQL's numbered placeholders. No query holds a ? of another kind.
func (q *Queries) bind(query string) string {
	if !q.postgres {
		return query
	}
	var out strings.Builder
	for i, part := range strings.Split(query, "?") {
		if i > 0 {
			out.WriteString("$" + strconv.Itoa(i))
		}
		out.WriteString(part)
	}
	return out.String()
}

// all reads every row of a query into the places that fields names.
func all[T any](q *Queries, fields func(*T) []any, query string, args ...any) ([]T, error) {
	rows, err := q.db.QueryContext(q.ctx, q.bind(query), args...)
	if err != nil {
		return nil, unavailable(err)
	}
	defer func() { _ = rows.Close() }()
	var items []T
	for rows.Next() {
		var item T
		if err := rows.Scan(fields(&item)...); err != nil {
			return nil, unavailable(err)
		}
		items = append(items, item)
	}
	return items, unavailable(errors.Join(rows.Err(), rows.Close()))
}

// one reads a single row. kind names the record in the error for none.
func one[T any](q *Queries, kind string, fields func(*T) []any, query string, args ...any) (item T, err error) {
	items, err := all(q, fields, query, args...)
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

// marks returns n placeholders.
func marks(n int) string { return "?" + strings.Repeat(", ?", n-1) }

// assignments turns a list of columns into the SET clause of an update.
func assignments(columns string) string { return strings.ReplaceAll(columns, ",", " = ?,") + " = ?" }

// insertInto returns the statement that adds one row.
func insertInto(table, columns string) string {
	return "INSERT INTO " + table + " (" + columns + ") VALUES (" + marks(strings.Count(columns, ",")+1) + ")"
}
