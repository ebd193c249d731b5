package postgres

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

// Two codes among the mistakes in statements that say nothing about the statement.
const (
	insufficientPrivilege = "42501"
	duplicateStatement    = "42P05"
)

// IsPermanent reports whether an error comes from the statement or its rows, so that waiting will not mend it.
func IsPermanent(err error) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || len(failure.Code) < 2 || failure.Code == insufficientPrivilege || failure.Code == duplicateStatement {
		return false
	}
	// The classes of bad data, broken constraints, bad statements, exceeded limits, and errors that a trigger raises.
	switch failure.Code[:2] {
	case "22", "23", "42", "54", "P0":
		return true
	}
	return false
}
