package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/postgres"
	"github.com/hookline/hookline/internal/sqlite"
)

// classified tells a failure of the database, which callers may try again, from one that the same statement would
// always meet. One of an unknown kind counts as the first, since to wait loses nothing.
func classified(err error) error {
	if _, known := errors.AsType[*domain.Error](err); known {
		return err
	}
	if sqlite.IsPermanent(err) || postgres.IsPermanent(err) {
		return domain.AsError(fmt.Errorf("the database refuses a statement: %w", err))
	}
	return unavailable(err)
}

// unavailable marks a failure that can pass.
func unavailable(err error) error {
	if err == nil {
		return nil
	}
	return &domain.Error{Code: domain.Unavailable, Message: "the database is not available; try again shortly", Cause: err}
}

// unreadable marks a row that does not hold what its columns should.
func unreadable(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, sql.ErrTxDone) {
		return err
	}
	return domain.AsError(fmt.Errorf("a stored row cannot be read: %w", err))
}
