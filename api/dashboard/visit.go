package dashboard

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// visit is one request and what is known of its sender.
type visit struct {
	*server
	w http.ResponseWriter
	r *http.Request

	// session is empty until the request is authenticated, and scope is nil outside a tenant.
	session string
	caller  service.Caller
	scope   *service.Scope
	// display is known even of a session that has just ended.
	display domain.Display

	// rejected is a form to show again, with its fault if it has one.
	rejected *form
	// previewed is the result of a preview that was asked for.
	previewed *previewResult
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
	return s.serve(func(v *visit) error {
		if err := cmp.Or(v.checkOrigin(), v.readPublicForm()); err != nil {
			return err
		}
		return h(v)
	})
}

// private serves a page to a signed-in caller.
func (s *server) private(h handler) http.HandlerFunc {
	return s.serve(func(v *visit) error { return v.admit(h, gate.Job{}) })
}

// listing is private for a page of events, which reads their content.
func (s *server) listing(h handler) http.HandlerFunc {
	return s.serve(func(v *visit) error { return v.admit(h, gate.Job{ListsEvents: true}) })
}

// admit runs a page in its turn. It knows who calls before it reads a form, which takes of that caller's room.
func (v *visit) admit(h handler, job gate.Job) error {
	if err := cmp.Or(v.checkOrigin(), v.resume()); err != nil {
		return err
	}
	if err := v.Service.AdmitPage(v.caller); err != nil {
		return err
	}
	job.Share = gate.ShareOf(v.caller, nil)
	release, err := v.readForm(job.Share)
	defer release()
	if err := cmp.Or(err, v.checkCSRF()); err != nil {
		return err
	}
	job.Answer = func(w http.ResponseWriter) {
		// The gate may ask again, and each try must start afresh.
		try := *v
		try.w = w
		if err := h(&try); err != nil {
			try.fail(err)
		}
	}
	return v.Gate.Serve(v.w, v.r, job)
}

func (s *server) serve(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v := &visit{server: s, w: w, r: r}
		if err := h(v); err != nil {
			v.fail(err)
		}
	}
}

// asOperator keeps tenants out of a page, even of one that shows only what the service would let them read.
func asOperator(h handler) handler {
	return func(v *visit) error {
		if err := v.caller.NeedAdmin(); err != nil {
			return err
		}
		return h(v)
	}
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

// text returns a field of several lines, without the carriage returns that browsers add.
func (v *visit) text(name string) string { return strings.ReplaceAll(v.field(name), "\r\n", "\n") }

// id is the record that the path names.
func (v *visit) id() string { return domain.CanonicalID(chi.URLParam(v.r, "id")) }

func (v *visit) query(name string) string { return strings.TrimSpace(v.r.URL.Query().Get(name)) }

func (v *visit) field(name string) string { return strings.TrimSpace(v.r.PostForm.Get(name)) }

func (v *visit) page() domain.Page {
	return domain.Page{Cursor: v.query("cursor"), Limit: domain.DefaultPageSize}
}

// polling reports whether the script is refreshing a page that is already shown.
func (v *visit) polling() bool { return v.r.Header.Get("X-Live") != "" }

func (v *visit) redirect(path string) error {
	http.Redirect(v.w, v.r, path, http.StatusSeeOther)
	return nil
}

// reject shows a form again if its input can be mended, and passes any other error on.
func (v *visit) reject(formID string, err error, show handler) error {
	fault := domain.AsError(err)
	if fault.Code != domain.BadRequest && fault.Code != domain.Conflict && fault.Details.RequiredScope == "" && fault.Details.Field == "" {
		return err
	}
	v.rejected = &form{ID: formID, values: v.r.PostForm, fault: fault}
	return show(v)
}
