// Package verify checks that a webhook request came from Hookline and parses
// the event in it. It imports the standard library alone.
//
// Build one [Verifier] for each endpoint with [New]. Then wrap a handler in
// [Verifier.Middleware], or call [Verifier.Verify] where the request does not
// arrive through net/http.
//
// A request that verifies may still be a repeat, because Hookline retries and
// because a captured request stays valid until its timestamp is too old. Use
// [Event.ID] to recognise one.
package verify
