package dashboard

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// maxFormBytes has room for the most and longest custom headers, each byte percent-encoded.
const maxFormBytes = 1 << 20

// visit is one request and what is known of its sender.
type visit struct {
	*server
	w http.ResponseWriter
	r *http.Request

	// session is empty until the request is authenticated, and scope is nil outside a tenant.
	session string
	caller  service.Caller
	scope   *service.Scope

	// rejected is a form to show again, with its fault.
	rejected *form
	// revealed goes into this one response, so that no URL or cookie has to carry it.
	revealed *revelation
}

// revelation is a secret that the reader has just made or asked for.
type revelation struct {
	Title, Value, Note string
}

type handler func(*visit) error

// public serves a page that needs no session.
func (s *server) public(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{server: s, w: w, r: r}
		err := v.readForm()
		if err == nil {
			err = h(v)
		}
		if err != nil {
			v.fail(err)
		}
	}
}

// private serves a page to a signed-in caller.
func (s *server) private(h handler) http.HandlerFunc {
	return s.public(func(v *visit) error {
		if err := v.resume(); err != nil {
			return err
		}
		if err := cmp.Or(v.Service.AdmitPage(v.caller), v.checkCSRF()); err != nil {
			return err
		}
		return h(v)
	})
}

// inTenant opens the tenant that the path names.
func inTenant(h handler) handler {
	return func(v *visit) error {
		id, _ := url.PathUnescape(chi.URLParam(v.r, "tenant")) // A bad escape leaves an ID that no tenant has.
		scope, err := v.Service.Tenant(v.r.Context(), v.caller, id)
		if err != nil {
			return err
		}
		v.scope = scope
		if err := scope.MayInspect(); err != nil {
			return err
		}
		return h(v)
	}
}

func (v *visit) posted() bool { return v.r.Method == http.MethodPost }

func (v *visit) readForm() error {
	if !v.posted() {
		return nil
	}
	if v.origins.Check(v.r) != nil {
		return domain.Errorf(domain.Forbidden, "this form was sent from another site, so nothing was changed")
	}
	v.r.Body = http.MaxBytesReader(v.w, v.r.Body, maxFormBytes)
	err := v.r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return domain.Errorf(domain.TooLarge, "the form is larger than 1 MiB; go back and shorten it")
	} else if err != nil {
		return domain.Errorf(domain.BadRequest, "the form could not be read; go back and send it again")
	}
	return nil
}

// id is the record that the path names.
func (v *visit) id() string { return domain.CanonicalID(chi.URLParam(v.r, "id")) }

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

func (v *visit) field(name string) string { return strings.TrimSpace(v.r.PostForm.Get(name)) }

func (v *visit) page() domain.Page {
	return domain.Page{Cursor: v.query("cursor"), Limit: domain.DefaultPageSize}
}

func tenantPath(id string) string { return "/tenants/" + url.PathEscape(id) }

func (v *visit) base() string { return tenantPath(v.scope.Tenant.ID) }

func (v *visit) endpointPath(id string) string { return v.base() + "/endpoints/" + id }

func (v *visit) deliveryPath(id string) string { return DeliveryPath(v.scope.Tenant.ID, id) }

// polling reports whether the script is refreshing a page that is already shown.
func (v *visit) polling() bool { return v.r.Header.Get("X-Live") != "" }

func (v *visit) redirect(path string) error {
	http.Redirect(v.w, v.r, path, http.StatusSeeOther)
	return nil
}

// reject shows a form again if its input can be mended, and passes any other error on.
func (v *visit) reject(formID string, err error, show handler) error {
	fault := domain.AsError(err)
	if fault.Code != domain.BadRequest && fault.Code != domain.Conflict && fault.Details.RequiredScope == "" {
		return err
	}
	v.rejected = &form{ID: formID, values: v.r.PostForm, fault: fault}
	return show(v)
}
