package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// TemporalPath is where the operator finds the Temporal UI.
const TemporalPath = "/temporal"

// serveTemporal lets only the operator through: the UI shows, and can change, every tenant's workflows.
func (s *server) serveTemporal(w http.ResponseWriter, r *http.Request) {
	v := &visit{server: s, w: w, r: r}
	err := v.resume()
	if err == nil {
		err = v.caller.NeedAdmin()
	}
	switch {
	case err != nil:
		v.fail(err)
	case s.origins.Check(r) != nil:
		v.fail(domain.Errorf(domain.Forbidden, "this request was sent from another site, so nothing was changed"))
	case s.Temporal == nil:
		v.fail(domain.Errorf(domain.NotFound, "this process does not know where Temporal is; give it --temporal-address"))
	case r.URL.Path == TemporalPath:
		http.Redirect(w, r, s.root+TemporalPath+"/", http.StatusSeeOther)
	default:
		// The UI shows Markdown in frames of its own, and its files carry a hash in their names.
		w.Header().Set("X-Frame-Options", "SAMEORIGIN")
		if strings.HasPrefix(r.URL.Path, TemporalPath+"/_app/immutable/") {
			w.Header().Set("Cache-Control", "private, max-age=31536000, immutable")
		}
		http.StripPrefix(TemporalPath, s.Temporal).ServeHTTP(w, r)
	}
}

// temporalURL is empty for a tenant, and where the UI is not to be had.
func (v *visit) temporalURL() string {
	switch {
	case !v.caller.Admin:
		return ""
	case v.TemporalUI == "" && v.Temporal != nil:
		return v.root + TemporalPath
	}
	return strings.TrimSuffix(v.TemporalUI, "/")
}

func (v *visit) workflowURL(workflowID string) string {
	if v.temporalURL() == "" {
		return ""
	}
	return v.temporalURL() + "/namespaces/" + url.PathEscape(cmp.Or(v.Namespace, "default")) + "/workflows/" + workflowID
}
