package rig

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os/exec"
	"regexp"

	"github.com/jackc/pgx/v5"
)

// DatabaseSuffixes name Hookline's database and the two that "hookline temporal" makes beside it.
var DatabaseSuffixes = []string{"", "_temporal", "_temporal_visibility"}

// psqlOnly matches the lines of a dump that are commands to psql, not SQL.
var psqlOnly = regexp.MustCompile(`(?m)^\\.*\n`)

func withSuffix(databaseURL, suffix string) (*url.URL, error) {
	parsed, err := url.Parse(databaseURL)
	if err == nil {
		parsed.Path += suffix
	}
	return parsed, err
}

// Dump returns the database at databaseURL plus suffix as plain SQL. It needs pg_dump on the PATH.
func Dump(databaseURL, suffix string) ([]byte, error) {
	source, err := withSuffix(databaseURL, suffix)
	if err != nil {
		return nil, err
	}
	out, err := exec.Command("pg_dump", "--inserts", "--no-owner", "--no-privileges", source.String()).Output()
	if err != nil {
		return nil, fmt.Errorf("pg_dump: %w", err)
	}
	return psqlOnly.ReplaceAll(out, nil), nil
}

// Restore loads a dump into the empty database at databaseURL or, given a suffix, into a new one beside it.
func Restore(ctx context.Context, databaseURL, suffix string, dump []byte) error {
	target, err := withSuffix(databaseURL, suffix)
	if err == nil && suffix != "" {
		err = execute(ctx, databaseURL, "CREATE DATABASE "+target.Path[1:])
	}
	if err != nil {
		return err
	}
	if suffix != "" {
		// Temporal files its schema's version under the name of the database.
		dump = append(dump, "UPDATE public.schema_version SET db_name = current_database();"...)
	}
	return execute(ctx, target.String(), string(dump))
}

func execute(ctx context.Context, databaseURL, statements string) error {
	conn, err := pgx.Connect(ctx, databaseURL)
	if err != nil {
		return err
	}
	_, err = conn.Exec(ctx, statements)
	return errors.Join(err, conn.Close(ctx))
}
