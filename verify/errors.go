package verify

import (
	"errors"
	"fmt"
)

// The reasons for refusing a request. Test for them with [errors.Is].
var (
	// ErrHeader means that a required header is absent or unreadable, which
	// usually points to the wrong profile.
	ErrHeader = errors.New("missing or malformed header")

	// ErrSignature means that no signature matches any secret: the secret is
	// wrong, or the request changed after it was signed.
	ErrSignature = errors.New("signature mismatch")

	// ErrTimestamp means that the signature is right but its time is too far
	// from now: the request is a replay, or a clock is off.
	ErrTimestamp = errors.New("timestamp outside the tolerance")
)

// Error is the type of every error from [Verifier.Verify]. Its message quotes
// no secret and no text from the request, so it is safe to log or send back.
type Error struct {
	// Err is [ErrHeader], [ErrSignature] or [ErrTimestamp].
	Err error
	// Header names the header that failed the check.
	Header string

	detail string
}

// Error says what failed and on which header.
func (e *Error) Error() string {
	return fmt.Sprintf("verify: %v: %s %s", e.Err, e.Header, e.detail)
}

// Unwrap returns e.Err.
func (e *Error) Unwrap() error { return e.Err }
