package expr

import (
	"errors"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
)

// ErrUnaffordable means that an expression is beyond a limit. The error that matches it names the limit.
var ErrUnaffordable = errors.New("the expression is too dear to run")

// maxDepth bounds how far brackets, calls and operators nest.
const maxDepth = 64

// limits bound the work of compiling one expression.
type limits struct {
	// parts bounds the names, constants and operations, once loops are written out.
	parts int
	// typeParts bounds the type of any part. A list of maps of lists of numbers has five.
	typeParts int
	// checking bounds the checker's work on all parts together, as a survey counts it.
	checking int
	// patterns bounds the sum of the sizes of the constant regular expressions.
	patterns int
	// lenient is for an expression that was accepted once. It need not be well typed or cheap, only safe to compile.
	lenient bool
}

var (
	whenSaved  = limits{parts: 5_000, typeParts: 32, checking: 30_000, patterns: 20_000}
	whenLoaded = limits{parts: 20_000, typeParts: 256, checking: 150_000, patterns: 200_000, lenient: true}
)

// Each has a place for its limit.
const (
	tooDeep         = "it nests beyond the recursion limit of %d levels; nest it less"
	tooManyParts    = "it has more than %d parts; shorten it"
	typeTooLarge    = "it nests lists and maps so that a type has more than %d parts; nest them less"
	tooHardToCheck  = "checking its types takes more than %d steps; shorten it, or nest lists and maps less"
	patternsTooDear = "its regular expressions have a size of more than %d; use fewer or smaller repeats and classes"
	tooManySteps    = "it is over the cost limit of %d steps; use fewer or smaller loops"
)

// limitError means that an expression is beyond a limit.
type limitError struct {
	text  string
	limit int
}

func (e *limitError) Error() string { return fmt.Sprintf(e.text, e.limit) }

func (e *limitError) Is(target error) bool { return target == ErrUnaffordable }

// faultError is a mistake at a place in an expression.
type faultError struct {
	line, column int
	text         string
}

func (e *faultError) Error() string {
	return fmt.Sprintf("line %d, column %d: %s", e.line, e.column, e.text)
}

// faultOfWhole has no place of its own, and so points at the start.
func faultOfWhole(text string) *faultError { return &faultError{1, 1, text} }

// refusal makes a fault or a limit into an error of the request.
func refusal(field string, err error) error {
	limit := 0
	if beyond, ok := errors.AsType[*limitError](err); ok {
		limit = beyond.limit
		err = faultOfWhole(beyond.Error())
	}
	fault, ok := errors.AsType[*faultError](err)
	if !ok {
		return err
	}
	invalid := domain.Invalid(field, "%s is not valid at %v", field, fault)
	invalid.Details.Line = fault.line
	invalid.Details.Column = fault.column
	invalid.Details.Limit = limit
	return invalid
}
