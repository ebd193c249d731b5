package rest

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
)

var idempotencyKey = Param{
	Name: service.IdempotencyHeader, Header: true,
	Doc: "For 24 hours, the same request with the same value gets the first reply and changes nothing",
}

func isIdempotencyKey(p Param) bool { return p.Name == service.IdempotencyHeader }

// fingerprint is the same for bodies that mean the same, since a client may write its fields in another order each time.
func fingerprint(body []byte) string {
	canonical := jsontext.Value(bytes.Clone(bytes.TrimSpace(body)))
	if len(canonical) == 0 {
		canonical = jsontext.Value("{}")
	}
	_ = canonical.Canonicalize(jsontext.CanonicalizeRawInts(false)) // What it refuses is compared as it came.
	return seal.Hash(string(canonical))
}
