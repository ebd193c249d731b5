// Package dashboard serves the pages with which tenants and the operator manage and debug webhooks.
package dashboard

import (
	"log/slog"
	"net/http"
	"net/url"

	"github.com/hookline/hookline/internal/service"
)

// Config is what the dashboard works with.
type Config struct {
	Service    *service.Service
	Log        *slog.Logger
	TemporalUI string
	Namespace  string
	PublicURL  string
}

// New returns the handler of every page, mounted at the root.
func New(Config) http.Handler { return http.NotFoundHandler() }

// LinkPath returns the path and query of the sign-in link for a token.
func LinkPath(token string) string { return "/link?token=" + url.QueryEscape(token) }
