package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"go.temporal.io/server/common/persistence"
	serverschema "go.temporal.io/server/schema"
	sqliteschema "go.temporal.io/server/schema/sqlite"

	"github.com/hookline/hookline/internal/sqlite"
)

// schema is one of the server's SQLite schemas, as we create it.
type schema struct {
	asset   string
	version string
	// adapt may change the server's statements.
	adapt func([]string) []string
	// additions run at each start, for a file that an earlier release made.
	additions []string
}

var (
	mainSchema       = schema{"sqlite/v3/temporal/schema.sql", sqliteschema.Version, slices.Clip[[]string], nil}
	visibilitySchema = schema{"sqlite/v3/visibility/schema.sql", sqliteschema.VisibilityVersion, leanVisibility, []string{
		`CREATE INDEX IF NOT EXISTS by_event ON executions_visibility (` + eventColumn + `, namespace_id)`,
	}}
)

// leanVisibility drops the full-text triggers and all but a few of some sixty indexes, which took
// most of the server's time. Queries on other attributes still work, by scanning; Text and KeywordList ones match nothing.
func leanVisibility(statements []string) []string {
	statements = slices.DeleteFunc(statements, func(s string) bool {
		return strings.HasPrefix(s, "CREATE TRIGGER") || strings.HasPrefix(s, "CREATE INDEX") && !strings.HasPrefix(s, "CREATE INDEX default_idx")
	})
	return append(statements,
		`CREATE INDEX by_workflow_id ON executions_visibility (workflow_id)`,
		`CREATE INDEX by_endpoint ON executions_visibility (Keyword02, namespace_id)`,
		// For the worker's search for terminated workflows, every two seconds.
		`CREATE INDEX terminated ON executions_visibility (namespace_id, status, (COALESCE(close_time, '9999-12-31 23:59:59+00:00')) DESC, start_time DESC, run_id) WHERE status = 5`,
	)
}

// ensure creates a missing file, and checks the version of an existing one, because the server never does.
func (s schema) ensure(ctx context.Context, path string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		// A crash while creating must not leave half a schema under the real name.
		draft := path + ".new"
		if err := errors.Join(removeDatabase(path), removeDatabase(draft), s.create(ctx, draft)); err != nil {
			return err
		}
		if err := os.Rename(draft, path); err != nil {
			return err
		}
	}
	db := sqlite.Open(path, 1)
	defer func() { _ = db.Close() }()
	var version string
	if err := db.QueryRowContext(ctx, `SELECT version FROM hookline_schema`).Scan(&version); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if version != s.version {
		return fmt.Errorf("%s has schema %s and this release needs %s, so it is from a newer release", path, version, s.version)
	}
	for _, statement := range s.additions {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

func (s schema) create(ctx context.Context, path string) error {
	text, err := fs.ReadFile(serverschema.Assets(), s.asset)
	if err != nil {
		return err
	}
	statements, err := persistence.LoadAndSplitQueryFromReaders([]io.Reader{strings.NewReader(string(text))})
	if err != nil {
		return err
	}
	statements = append(s.adapt(statements), fmt.Sprintf(`CREATE TABLE hookline_schema AS SELECT '%s' AS version`, s.version))
	db := sqlite.Open(path, 1)
	_, err = db.ExecContext(ctx, "BEGIN;\n"+strings.Join(statements, ";\n")+";\nCOMMIT")
	return errors.Join(err, db.Close())
}
