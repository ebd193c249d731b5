package expr

import (
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
)

// ErrUnaffordable means that a stored expression is beyond a limit. The error that wraps it names the limit.
var ErrUnaffordable = errors.New("the expression is too dear to run")

// maxTypeParts bounds the type of any part of an expression. A list of maps of lists of numbers has five.
const maxTypeParts = 32

var errTypeTooLarge = &limitError{maxTypeParts,
	"it nests lists and maps so that a type has more than %d parts; nest them less"}

// limitError means that an expression is beyond a limit. Its text has a place for the limit.
type limitError struct {
	limit int
	text  string
}

func (e *limitError) Error() string { return fmt.Sprintf(e.text, e.limit) }

// in returns the error as one of the request. It is a fault of the whole, so it points at the start.
func (e *limitError) in(field string) error {
	err := invalid(field, 1, 1, e.Error())
	domain.AsError(err).Details.Limit = e.limit
	domain.AsError(err).Cause = ErrUnaffordable
	return err
}
