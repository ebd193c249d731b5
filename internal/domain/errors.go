// Package domain holds Hookline's records and the rules that need no I/O.
// It imports no other package of ours.
package domain

import (
	"errors"
	"fmt"
)

// Code classifies an error for the caller of an operation.
type Code string

// The codes of the API's error envelope.
const (
	BadRequest   Code = "BAD_REQUEST"
	Unauthorized Code = "UNAUTHORIZED"
	Forbidden    Code = "FORBIDDEN"
	NotFound     Code = "NOT_FOUND"
	Conflict     Code = "CONFLICT"
	TooLarge     Code = "PAYLOAD_TOO_LARGE"
	RateLimited  Code = "RATE_LIMITED"
	Internal     Code = "INTERNAL_ERROR"
	Unavailable  Code = "UNAVAILABLE"
)

// Details is the part of an error that programs act on.
type Details struct {
	Field               string   `json:"field,omitempty" doc:"The field or parameter at fault"`
	Path                string   `json:"path,omitempty" doc:"JSON Pointer into data, where it breaks its schema"`
	Index               *int     `json:"index,omitempty" doc:"Which event of a batch, or endpoint of an import, is at fault"`
	Limit               int      `json:"limit,omitempty"`
	Line                int      `json:"line,omitempty"`
	Column              int      `json:"column,omitempty"`
	RequiredScope       string   `json:"requiredScope,omitempty"`
	RequiredFeature     string   `json:"requiredFeature,omitempty"`
	SupportedEventTypes []string `json:"supportedEventTypes,omitempty"`
}

// Error has a message that is safe to show. The cause is for the log alone.
type Error struct {
	Code    Code
	Message string
	Details Details
	Cause   error
}

func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Message + ": " + e.Cause.Error()
	}
	return e.Message
}

func (e *Error) Unwrap() error { return e.Cause }

// Errorf makes an error with a code.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Invalid reports bad input in one field.
func Invalid(field, format string, args ...any) *Error {
	err := Errorf(BadRequest, format, args...)
	err.Details.Field = field
	return err
}

// Conflicting reports a field that clashes with what is stored.
func Conflicting(field, format string, args ...any) *Error {
	err := Errorf(Conflict, format, args...)
	err.Details.Field = field
	return err
}

// Missing reports a record that does not exist or that the caller may not know of.
func Missing(kind string) *Error {
	return Errorf(NotFound, "no such %s; check the ID", kind)
}

// AsError gives any error a code and a safe message.
func AsError(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	return &Error{Code: Internal, Message: "the server failed; the operator can find the cause in the log by the request ID", Cause: err}
}

// Is reports whether err carries the code.
func Is(err error, code Code) bool {
	return err != nil && AsError(err).Code == code
}

// UnlessMissing treats a record that has gone as nothing left to do.
func UnlessMissing(err error) error {
	if Is(err, NotFound) {
		return nil
	}
	return err
}
