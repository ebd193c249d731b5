package sqlite

import (
	"errors"

	modernc "modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// IsPermanent reports whether an error comes from the statement or its rows, so that waiting will not mend it.
func IsPermanent(err error) bool {
	failure, ok := errors.AsType[*modernc.Error](err)
	if !ok {
		return false
	}
	// The higher bytes only refine the kind.
	switch failure.Code() & 0xff {
	case codes.SQLITE_ERROR, codes.SQLITE_CONSTRAINT, codes.SQLITE_MISMATCH, codes.SQLITE_TOOBIG, codes.SQLITE_CORRUPT:
		return true
	}
	return false
}
