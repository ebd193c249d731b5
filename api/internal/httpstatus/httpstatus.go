// Package httpstatus gives each error code its HTTP status, for the routes and the dashboard alike.
package httpstatus

import (
	"net/http"

	"github.com/hookline/hookline/internal/domain"
)

var statuses = map[domain.Code]int{
	domain.BadRequest:   http.StatusBadRequest,
	domain.Unauthorized: http.StatusUnauthorized,
	domain.Forbidden:    http.StatusForbidden,
	domain.NotFound:     http.StatusNotFound,
	domain.Conflict:     http.StatusConflict,
	domain.TooLarge:     http.StatusRequestEntityTooLarge,
	domain.RateLimited:  http.StatusTooManyRequests,
	domain.Internal:     http.StatusInternalServerError,
	domain.Unavailable:  http.StatusServiceUnavailable,
}

// Of returns the usual status of a code.
func Of(code domain.Code) int { return statuses[code] }
