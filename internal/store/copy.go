package store

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Copied says how many rows of a table were copied.
type Copied struct {
	Table string
	Rows  int64
}

// CopyTo copies every row of a SQLite store into a PostgreSQL one, all or nothing. Both must be
// migrated. The target must be unused: what a first start of Hookline left there is replaced.
func (s *Store) CopyTo(ctx context.Context, target *Store) (copied []Copied, err error) {
	tables, err := s.Read(ctx).texts(`SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'goose_db_version' ORDER BY name`)
	if err != nil {
		return nil, err
	}
	conn, err := target.postgres.Connect(ctx)
	if err != nil {
		return nil, err
	}
	defer func() { _ = conn.Close(ctx) }()
	err = pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "LOCK "+strings.Join(tables, ", ")); err != nil {
			return err
		}
		if err := checkUnused(ctx, tx); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, "TRUNCATE "+strings.Join(tables, ", ")); err != nil {
			return err
		}
		for _, table := range tables {
			n, err := s.copyTable(ctx, tx, table)
			if err != nil {
				return fmt.Errorf("copying %s: %w", table, err)
			}
			copied = append(copied, Copied{table, n})
		}
		_, err := tx.Exec(ctx, "ANALYZE "+strings.Join(tables, ", "))
		return err
	})
	return copied, err
}

func checkUnused(ctx context.Context, tx pgx.Tx) error {
	var filled, open bool
	err := tx.QueryRow(ctx, `SELECT
		(SELECT count(*) FROM tenants) > 1 OR EXISTS (SELECT 1 FROM endpoints) OR EXISTS (SELECT 1 FROM events) OR EXISTS (SELECT 1 FROM api_keys)
			OR EXISTS (SELECT 1 FROM event_types),
		EXISTS (SELECT 1 FROM pg_stat_activity WHERE datname = current_database()
			AND starts_with(application_name, $1) AND application_name <> current_setting('application_name'))`, processPrefix).Scan(&filled, &open)
	switch {
	case filled:
		return errors.New("the PostgreSQL database already holds Hookline data; give an empty one")
	case open:
		// It would go on with a reserved tenant and a key check that the copy has replaced.
		return errors.New("another Hookline process is using the PostgreSQL database; stop every API and worker first")
	}
	return err
}

func (s *Store) copyTable(ctx context.Context, tx pgx.Tx, table string) (int64, error) {
	rows, err := s.reader.QueryContext(ctx, "SELECT * FROM "+table)
	if err != nil {
		return 0, err
	}
	defer func() { _ = rows.Close() }()
	columns, err := rows.Columns()
	if err != nil {
		return 0, err
	}
	return tx.CopyFrom(ctx, pgx.Identifier{table}, columns, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		row, places := make([]any, len(columns)), make([]any, len(columns))
		for i := range row {
			places[i] = &row[i]
		}
		return row, rows.Scan(places...)
	}))
}
