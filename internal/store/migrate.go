package store

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"

	"github.com/hookline/hookline/internal/postgres"
)

const schemaLockPoll = 200 * time.Millisecond

//go:embed migrations/*.sql
var migrationFiles embed.FS

var (
	sqliteWords = strings.NewReplacer("{KEY}", "TEXT", "{BYTES}", "BLOB", "{CLUSTERED}", "WITHOUT ROWID", "{POSTGRES}", "--", "{SQLITE}", "")
	// Keys must sort by their bytes, as on SQLite, whatever the database's locale.
	postgresWords = strings.NewReplacer("{KEY}", `TEXT COLLATE "C"`, "{BYTES}", "BYTEA", "{CLUSTERED}", "", "{POSTGRES}", "", "{SQLITE}", "--")
)

func migrations(words *strings.Replacer) ([]*goose.Migration, error) {
	names, err := fs.Glob(migrationFiles, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	steps := make([]*goose.Migration, len(names))
	for i, name := range names {
		text, err := migrationFiles.ReadFile(name)
		if err != nil {
			return nil, err
		}
		version, err := goose.NumericComponent(name)
		if err != nil {
			return nil, err
		}
		steps[i] = goose.NewGoMigration(version, &goose.GoFunc{RunTx: func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, words.Replace(string(text)))
			return err
		}}, nil)
	}
	return steps, nil
}

// Version reads the schema's version without changing anything. It is 0 for an empty
// database, and an error for one that a newer release wrote.
func (s *Store) Version(ctx context.Context) (int64, error) {
	q := s.Read(ctx)
	exists := `SELECT count(*) FROM sqlite_master WHERE name = 'goose_db_version'`
	if q.postgres {
		exists = `SELECT count(to_regclass('goose_db_version'))`
	}
	if n, err := q.count(exists); n == 0 {
		return 0, err
	}
	version, err := q.count(`SELECT coalesce(max(version_id), 0) FROM goose_db_version`)
	if err != nil {
		return 0, err
	}
	steps, err := migrations(sqliteWords)
	if err != nil {
		return 0, err
	}
	if known := steps[len(steps)-1].Version; version > known {
		return 0, fmt.Errorf("the data is from a newer release of Hookline (schema %d; this one knows %d); run that release, or restore a backup", version, known)
	}
	return version, nil
}

// Migrate brings the schema up to date. Several processes may call it at once.
func (s *Store) Migrate(ctx context.Context) error {
	dialect, words := goose.DialectSQLite3, sqliteWords
	if s.postgres != nil {
		dialect, words = goose.DialectPostgres, postgresWords
		// goose's own locker leaves the creation of its version table unguarded.
		unlock, err := s.lockSchema(ctx)
		if err != nil {
			return err
		}
		defer unlock()
	}
	steps, err := migrations(words)
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(dialect, s.writer, nil, goose.WithGoMigrations(steps...), goose.WithDisableGlobalRegistry(true))
	if err == nil {
		_, err = provider.Up(ctx)
	}
	if err != nil {
		return fmt.Errorf("migrating the database: %w", err)
	}
	return nil
}

// lockSchema does not wait inside PostgreSQL, where the waiting could take all of a pooler's connections from the one who migrates.
func (s *Store) lockSchema(ctx context.Context) (unlock func(), err error) {
	for {
		held, err := s.postgres.TryLock(ctx, lock.DefaultLockID)
		if err == nil {
			return held.Release, nil
		}
		if !errors.Is(err, postgres.ErrLocked) || !sleep(ctx, schemaLockPoll) {
			return nil, unavailable(err)
		}
	}
}
