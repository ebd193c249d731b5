package api

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/hookline/hookline/api/dashboard"
)

// CheckRoot refuses a public URL whose path could not be told from one of ours.
func CheckRoot(publicURL string) error {
	root := dashboard.Root(publicURL)
	for _, ours := range []string{"/api/v1", "/api/v2", "/api/public", "/api/partner", "/v1", "/tenants", "/assets", "/embed", "/temporal"} {
		if root != "" && (strings.HasPrefix(ours+"/", root+"/") || strings.HasPrefix(root, ours+"/")) {
			return fmt.Errorf("the path %s of --public-url clashes with Hookline's own %s; choose another, such as /webhooks", root, ours)
		}
	}
	return nil
}

// AtRoot serves next under the public URL's path as well as at the root, since some proxies take that path off and others do not.
func AtRoot(publicURL string, next http.Handler) http.Handler {
	root := dashboard.Root(publicURL)
	if root == "" {
		return next
	}
	stripped := http.StripPrefix(root, next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == root || strings.HasPrefix(r.URL.Path, root+"/") {
			stripped.ServeHTTP(w, r)
		} else {
			next.ServeHTTP(w, r)
		}
	})
}
