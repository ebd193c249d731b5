package engine

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/iancoleman/strcase"
	"github.com/jackc/pgx/v5"
	"github.com/jmoiron/sqlx"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	schematool "go.temporal.io/server/tools/common/schema"
	sqltool "go.temporal.io/server/tools/sql"

	"github.com/hookline/hookline/internal/await"
	"github.com/hookline/hookline/internal/postgres"
)

const (
	// Each of the server's four services has a pool of this size for each database.
	postgresConns = 8
	// onlyServerLock is the advisory lock that keeps two servers from taking the shards from each other. Its value is arbitrary.
	onlyServerLock = 0x686f6f6b74656d70
	// rivalAfter is how long a lost lock may stay taken. Until then it can be this process's own broken connection that holds it.
	rivalAfter = 2 * postgres.Timeout
)

var errSecondServer = errors.New("another hookline temporal is running on this database")

// ServePostgres runs the engine until ctx ends, on two databases beside the one that databaseURL names, called like it with
// _temporal and _temporal_visibility added. It waits for PostgreSQL and for any other engine to stop, creates the
// databases if need be and brings their schemas up to date. shards counts only when they are new.
func ServePostgres(ctx context.Context, cfg Config, databaseURL string, shards int32, ready func()) error {
	base, err := postgres.New(databaseURL, "temporal")
	if err != nil {
		return err
	}
	lock, err := awaitLock(ctx, cfg, base, 0)
	if err != nil {
		return err
	}
	e, err := startPostgres(ctx, cfg, base, shards)
	if err != nil {
		lock.Release()
		return err
	}
	for ready(); ; {
		select {
		case <-ctx.Done():
			e.Stop()
			lock.Release()
			return nil
		case <-lock.Lost:
			if lock, err = awaitLock(ctx, cfg, base, rivalAfter); err != nil {
				e.Stop()
				return err
			}
		}
	}
}

// awaitLock gives up once another has held the lock for patience, unless that is zero.
func awaitLock(ctx context.Context, cfg Config, base *postgres.Database, patience time.Duration) (lock *postgres.Lock, err error) {
	takenSince := time.Now()
	err = await.Until(ctx, cfg.Log, "PostgreSQL", func() (err error) {
		if lock, err = base.TryLock(ctx, onlyServerLock); !errors.Is(err, postgres.ErrLocked) {
			takenSince = time.Now()
			return err
		}
		if patience > 0 && time.Since(takenSince) > patience {
			return await.GiveUp(fmt.Errorf("%w, and has taken over", errSecondServer))
		}
		return fmt.Errorf("%w; this one takes over when that stops", errSecondServer)
	})
	return lock, err
}

func startPostgres(ctx context.Context, cfg Config, base *postgres.Database, shards int32) (*Engine, error) {
	s := tunedStorage(shards, cfg.Retention)
	main, visibility := base.Beside(base.Name()+"_temporal"), base.Beside(base.Name()+"_temporal_visibility")
	s.main, s.visibility = servingConfig(main), servingConfig(visibility)
	conn, err := base.Connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(createDatabases(ctx, conn, s.main, s.visibility), conn.Close(ctx)); err != nil {
		return nil, err
	}
	if err := errors.Join(updateSchema(main, "postgresql/v12/temporal"), updateSchema(visibility, "postgresql/v12/visibility")); err != nil {
		return nil, err
	}
	return start(ctx, cfg, s)
}

// sqlConfig gives the server our connections. Its own would be built from a few of the settings, and without TLS by default.
func sqlConfig(database *postgres.Database, open func() *sql.DB) *config.SQL {
	return &config.SQL{
		// The server demands an address and a protocol, and uses neither.
		PluginName: postgresql.PluginNamePGX, DatabaseName: database.Name(), ConnectAddr: "unused", ConnectProtocol: "tcp",
		Connect: func(*config.SQL) (*sqlx.DB, error) {
			db := sqlx.NewDb(open(), "pgx")
			db.MapperFunc(strcase.ToSnake)
			return db, nil
		},
	}
}

func servingConfig(database *postgres.Database) *config.SQL {
	return sqlConfig(database, func() *sql.DB { return database.OpenForeign(postgresConns, storeDurationsAsNumbers) })
}

// storeDurationsAsNumbers matters where default_query_exec_mode keeps the driver from asking for a column's type.
func storeDurationsAsNumbers(conn *pgx.Conn) {
	for _, value := range []any{time.Duration(0), new(time.Duration)} {
		conn.TypeMap().RegisterDefaultPgType(value, "int8")
	}
}

// createDatabases creates those that are missing, or names every statement that is left to run.
func createDatabases(ctx context.Context, admin *pgx.Conn, databases ...*config.SQL) error {
	var statements []string
	for _, db := range databases {
		var exists bool
		if err := admin.QueryRow(ctx, `SELECT EXISTS (SELECT 1 FROM pg_database WHERE datname = $1)`, db.DatabaseName).Scan(&exists); err != nil {
			return err
		}
		if !exists {
			statements = append(statements, fmt.Sprintf("CREATE DATABASE %s OWNER %s;", pgx.Identifier{db.DatabaseName}.Sanitize(), pgx.Identifier{admin.Config().User}.Sanitize()))
		}
	}
	for i, statement := range statements {
		if _, err := admin.Exec(ctx, statement); err != nil {
			return fmt.Errorf("cannot create Temporal's databases (%w); have an administrator run: %s", err, strings.Join(statements[i:], " "))
		}
	}
	return nil
}

// updateSchema has no deadline, since building an index can take long.
func updateSchema(database *postgres.Database, schemaName string) error {
	db := sqlConfig(database, func() *sql.DB { return database.Open(postgresConns) })
	quiet := log.NewNoopLogger()
	conn, err := sqltool.NewConnection(db, quiet)
	if err != nil {
		return err
	}
	defer conn.Close()
	if _, unversioned := conn.ReadSchemaVersion(); unversioned != nil {
		err = schematool.NewSetupSchemaTask(conn, &schematool.SetupConfig{InitialVersion: "0.0"}, quiet).Run()
	}
	if err == nil {
		err = schematool.NewUpdateSchemaTask(conn, &schematool.UpdateConfig{SchemaName: schemaName}, quiet).Run()
	}
	if err != nil {
		return fmt.Errorf("setting up the schema of %s: %w", db.DatabaseName, err)
	}
	return nil
}
