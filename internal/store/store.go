// Package store keeps Hookline's records in SQLite or PostgreSQL, with one set of queries for both.
//
// Writers lock a tenant before its endpoints, and change a delivery only while they hold its
// endpoint's lock. On SQLite one goroutine does all the writing, which stands in for the locks.
package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/postgres"
	"github.com/hookline/hookline/internal/sqlite"
)

const (
	sqliteReaders = 8
	postgresConns = 16
	// processPrefix starts the name by which PostgreSQL lists the connections of one process.
	processPrefix = "hookline-"
)

// Tenants' work gets all but a few connections, which are left for the process's own.
var (
	sqliteSeats   = fair.Limits{Size: sqliteReaders - 2, Reserve: 2}
	postgresSeats = fair.Limits{Size: postgresConns - 1, Reserve: 2}
)

// Store is an open database.
type Store struct {
	reader, writer *sql.DB
	// postgres is nil on SQLite.
	postgres *postgres.Database

	writes interface{ write(change) error }
	// seats shares the connections of reader among tenants.
	seats    *fair.Pool
	listener atomic.Pointer[func(Wake)]
	// writeFailed is set from a write that the database failed until Ping has made one.
	writeFailed atomic.Bool
}

// OpenSQLite opens a file, which Migrate creates if need be.
func OpenSQLite(path string) *Store {
	s := &Store{
		// A long log spreads the cost of copying hot index pages back over many commits.
		writer: sqlite.Open(path, 1, "journal_mode=wal", "synchronous=full", "cache_size=-16384", "temp_store=memory",
			"wal_autocheckpoint=4000", "journal_size_limit=33554432", "secure_delete=on"),
		reader: sqlite.Open(path, sqliteReaders, "query_only=true", "cache_size=-2048"),
		seats:  fair.NewPool(sqliteSeats),
	}
	s.writes = &sqliteWriter{db: s.writer, announce: s.announce, more: make(chan struct{}, 1)}
	return s
}

// OpenPostgres prepares connections to a database. It does not connect yet.
func OpenPostgres(url string) (*Store, error) {
	database, err := postgres.New(url, processPrefix+rand.Text()[:8])
	if err != nil {
		return nil, err
	}
	db := database.Open(postgresConns)
	s := &Store{reader: db, writer: db, postgres: database, seats: fair.NewPool(postgresSeats)}
	s.writes = &postgresWriter{store: s, last: map[string]chan struct{}{}}
	return s, nil
}

// Close releases the connections.
func (s *Store) Close() error {
	return errors.Join(s.reader.Close(), s.writer.Close())
}

// Read returns queries that each see the latest commit. If ctx is marked with a tenant, they use its share of the connections.
func (s *Store) Read(ctx context.Context) *Queries {
	return &Queries{session: pooled{immediate{ctx, s.reader}, s}, postgres: s.postgres != nil}
}

// seat waits until the tenant that ctx is marked with may use a connection.
func (s *Store) seat(ctx context.Context) (leave func(), err error) {
	if fair.TenantOf(ctx) == "" {
		return func() {}, nil
	}
	leave, err = s.seats.Acquire(ctx, 1)
	return leave, unavailable(err)
}

// Snapshot runs queries that all see one moment. It holds a connection, so read must use no other, and do nothing slow.
func (s *Store) Snapshot(ctx context.Context, read func(*Queries) error) error {
	if s.postgres != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, postgres.Timeout)
		defer cancel()
	}
	leave, err := s.seat(ctx)
	if err != nil {
		return err
	}
	defer leave()
	tx, err := s.reader.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
	if err != nil {
		return unavailable(err)
	}
	defer func() { _ = tx.Rollback() }()
	if s.postgres != nil {
		// Lists run here, and a plan kept from a common filter would read through a table for a rare one.
		if _, err := tx.ExecContext(ctx, `SET LOCAL plan_cache_mode = force_custom_plan; `+postgres.LimitIdling); err != nil {
			return unavailable(err)
		}
	}
	return read(&Queries{session: immediate{ctx, tx}, postgres: s.postgres != nil})
}

// Backup writes a consistent copy of a SQLite file, which may be in use, to a new file.
func Backup(ctx context.Context, from, to string) error {
	db := sqlite.Open(from, 1, "synchronous=full")
	_, err := db.ExecContext(ctx, "VACUUM INTO ?", to)
	if err = errors.Join(err, db.Close()); err != nil {
		return fmt.Errorf("copying %s: %w", from, err)
	}
	return nil
}
