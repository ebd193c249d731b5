package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	schematool "go.temporal.io/server/tools/common/schema"
	sqltool "go.temporal.io/server/tools/sql"

	"github.com/hookline/hookline/internal/await"
)

// Each of the server's four services has a pool of this size for each database.
const postgresConns = 8

// StartPostgres runs the engine on two databases beside the one that databaseURL names, called
// like it with _temporal and _temporal_visibility added. It waits for PostgreSQL, creates them if need
// be and brings their schemas up to date. shards counts only when they are new.
func StartPostgres(ctx context.Context, cfg Config, databaseURL string, shards int32) (*Engine, error) {
	parsed, err := url.Parse(databaseURL)
	base, baseErr := pgx.ParseConfig(databaseURL)
	if err != nil || baseErr != nil || parsed.Scheme == "" {
		return nil, errors.New("--database-url is not valid; write it like postgres://user:password@host:5432/hookline")
	}
	conn, err := awaitPostgres(ctx, cfg, base)
	if err != nil {
		return nil, err
	}
	s := tunedStorage(shards, cfg.Retention)
	name := cmp.Or(base.Database, base.User)
	s.main, s.visibility = sqlConfig(base, parsed, name+"_temporal"), sqlConfig(base, parsed, name+"_temporal_visibility")
	if err := errors.Join(createDatabases(ctx, conn, s.main, s.visibility), conn.Close(ctx)); err != nil {
		return nil, err
	}
	if err := errors.Join(updateSchema(s.main, "postgresql/v12/temporal"), updateSchema(s.visibility, "postgresql/v12/visibility")); err != nil {
		return nil, err
	}
	return start(ctx, cfg, s)
}

func awaitPostgres(ctx context.Context, cfg Config, base *pgx.ConnConfig) (conn *pgx.Conn, err error) {
	err = await.Until(ctx, cfg.Log, "PostgreSQL", func() (err error) {
		attempt, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		conn, err = pgx.ConnectConfig(attempt, base)
		return err
	})
	return conn, err
}

func sqlConfig(base *pgx.ConnConfig, parsed *url.URL, database string) *config.SQL {
	// The server's own default is no TLS at all.
	attributes := map[string]string{"sslmode": "prefer"}
	for name := range parsed.Query() {
		attributes[name] = parsed.Query().Get(name)
	}
	delete(attributes, "dbname")
	if strings.Contains(base.Password, " ") {
		// The server spells a space as a plus sign, which means one only in a URL's query.
		attributes["password"] = base.Password
	}
	address := net.JoinHostPort(base.Host, strconv.Itoa(int(base.Port)))
	if strings.HasPrefix(base.Host, "/") {
		address, attributes["host"], attributes["port"] = "localhost", base.Host, strconv.Itoa(int(base.Port))
	}
	return &config.SQL{
		PluginName: postgresql.PluginNamePGX, DatabaseName: database, User: url.User(base.User).String(), Password: base.Password,
		ConnectAddr: address, ConnectProtocol: "tcp", ConnectAttributes: attributes, MaxConns: postgresConns, MaxIdleConns: postgresConns,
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

func updateSchema(db *config.SQL, schemaName string) error {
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
