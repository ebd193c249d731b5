package dashboard

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/internal/service"
)

// An embedded session travels in the path and not in a cookie. Browsers withhold cookies from a
// frame of another site, and two frames on one page would share theirs.
const embedPath = "/embed"

// embeddedRoutes has only a tenant's pages, and is the only place where another site may frame one.
func (s *server) embeddedRoutes(r chi.Router) {
	r.Use(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if len(s.EmbedOrigins) > 0 {
				w.Header().Set("Content-Security-Policy", contentPolicy+strings.Join(s.EmbedOrigins, " "))
				w.Header().Del("X-Frame-Options")
			}
			next.ServeHTTP(w, r)
		})
	})
	r.Get("/link", s.public(openLink))
	r.Route("/{session}/tenants/{tenant}", s.tenantRoutes)
}

func (v *visit) embedded() bool { return strings.HasPrefix(v.r.URL.Path+"/", embedPath+"/") }

var sessionInPath = regexp.MustCompile(service.LinkedPrefix + `[0-9a-f]{8,}`)

// LoggedPath takes the session out of a path.
func LoggedPath(path string) string { return sessionInPath.ReplaceAllString(path, "…") }
