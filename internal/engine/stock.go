package engine

import (
	"context"
	"path/filepath"

	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	sqliteplugin "go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	sqliteschema "go.temporal.io/server/schema/sqlite"

	"github.com/hookline/hookline/internal/sqlite"
)

// StartStock runs the server in an empty folder as it comes: one SQLite file, one shard and
// no setting changed. It is the benchmark's baseline.
func StartStock(ctx context.Context, cfg Config, dir string) (*Engine, error) {
	db := &config.SQL{PluginName: sqliteplugin.PluginName, DatabaseName: sqlite.EscapePath(filepath.Join(dir, mainFile))}
	if err := sqliteschema.SetupSchema(db); err != nil {
		return nil, err
	}
	return start(ctx, cfg, storage{main: db, visibility: db, shards: 1, settings: dynamicconfig.StaticClient{}})
}
