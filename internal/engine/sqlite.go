package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/jmoiron/sqlx"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/persistence/sql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin"
	sqliteplugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/common/resolver"

	"github.com/hookline/hookline/internal/sqlite"
)

const (
	mainFile       = "temporal.db"
	visibilityFile = "temporal-visibility.db"
	// sqliteShards is fixed for the life of a file.
	sqliteShards = 4
)

// StartSQLite runs the engine on files in dir, which it creates if they are missing.
func StartSQLite(ctx context.Context, cfg Config, dir string) (*Engine, error) {
	s, err := sqliteStorage(ctx, cfg, dir)
	if err != nil {
		return nil, fmt.Errorf("cannot open Temporal's files (deleting %s loses workflow histories, but no delivery): %w", filepath.Join(dir, "temporal*"), err)
	}
	return start(ctx, cfg, s)
}

func sqliteStorage(ctx context.Context, cfg Config, dir string) (s storage, err error) {
	s = tunedStorage(sqliteShards, cfg.Retention)
	mainPath, visibilityPath := filepath.Join(dir, mainFile), filepath.Join(dir, visibilityFile)
	if _, statErr := os.Stat(mainPath); errors.Is(statErr, fs.ErrNotExist) {
		// It would list workflows that no longer exist.
		err = removeDatabase(visibilityPath)
	}
	if err == nil {
		s.main, err = s.openFile(ctx, cfg, mainPath, mainSchema)
	}
	if err == nil {
		s.visibility, err = s.openFile(ctx, cfg, visibilityPath, visibilitySchema)
	}
	return s, err
}

func (s *storage) openFile(ctx context.Context, cfg Config, path string, tables schema) (*config.SQL, error) {
	if err := tables.ensure(ctx, path); err != nil {
		return nil, err
	}
	// The store is the truth and the sweep restarts what Temporal forgets, so these files need not sync at each commit.
	pragmas := []string{"journal_mode=wal", "synchronous=normal", "cache_size=-8192", "temp_store=memory", "wal_autocheckpoint=4000", "journal_size_limit=33554432"}
	db := &config.SQL{PluginName: sqliteplugin.PluginName, DatabaseName: sqlite.EscapePath(path), ConnectAttributes: map[string]string{}}
	for _, pragma := range pragmas {
		name, value, _ := strings.Cut(pragma, "=")
		db.ConnectAttributes[name] = value
	}
	shared, err := sharedPool(db)
	if err != nil {
		return nil, err
	}
	if shared == nil {
		cfg.Log.Warn("Temporal runs without a statement cache, and so slower")
		return db, nil
	}
	stock := shared.DB
	shared.DB = sqlite.Open(path, 1, pragmas...)
	s.pools = append(s.pools, shared.DB)
	return db, stock.Close()
}

// sharedPool returns the connection pool that all of the server's services will share for a file.
// The plugin offers no choice of driver, so replacing the pool inside it is the only way to
// keep prepared statements short of a fork. It returns nil if the plugin's layout has changed.
func sharedPool(db *config.SQL) (*sqlx.DB, error) {
	handle, err := sql.NewSQLDB(sqlplugin.DbKindUnknown, db, resolver.NewNoopResolver(), log.NewNoopLogger(), metrics.NoopMetricsHandler)
	if err != nil {
		return nil, err
	}
	field := reflect.ValueOf(handle).Elem().FieldByName("db")
	if !field.IsValid() || field.Type() != reflect.TypeFor[*sqlx.DB]() {
		return nil, nil
	}
	return (*sqlx.DB)(field.UnsafePointer()), nil
}

// removeDatabase takes the log files too: SQLite would apply an old one to a new database.
func removeDatabase(path string) error {
	for _, suffix := range []string{"-wal", "-shm", "-journal", ""} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
