package dashboard

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/hookline/hookline/api/internal/httpstatus"
	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

//go:embed templates
var templateFiles embed.FS

// templates holds each page by name, joined with the shared parts.
type templates map[string]*template.Template

func parseTemplates(root string) templates {
	paths := template.FuncMap{
		"root":       func() string { return root },
		"asset":      func(name string) string { return root + assetPath(name) },
		"tenantPath": func(id string) string { return root + tenantPath(id) },
	}
	shared := template.Must(template.New("").Funcs(templateFuncs).Funcs(paths).ParseFS(templateFiles, "templates/parts/*.html"))
	files, _ := fs.Glob(templateFiles, "templates/*.html") // The pattern is valid.
	pages := templates{}
	for _, file := range files {
		pages[strings.TrimSuffix(path.Base(file), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, file))
	}
	return pages
}

// frame is what every page has around its content.
type frame struct {
	Title, Tab string
	// Self is the address that shows the page again. After a form was sent, it is not the request's.
	Self     string
	Flash    string
	Revealed *revelation

	SignedIn, Operator, ReadOnly bool
	CSRF                         string

	Look look
	// Home is the reader's first page. It is empty in a frame that does not know its tenant.
	Home string

	// The rest is set inside a tenant.
	Tenant                             *domain.Tenant
	TenantName                         string
	Profile                            *profile.Profile
	Catalog                            *catalog.Catalog
	Base                               string
	MayManage, MayReadEvents, MayErase bool
	Retention                          string

	// open names the dialog that a reader without the script asked for.
	open     string
	rejected *form
	preview  *previewView
	defaults map[string]url.Values
}

func (v *visit) frame(title, tab, self string) *frame {
	f := &frame{
		Title: title, Tab: tab, Self: self, Flash: v.takeFlash(), Revealed: v.revealed,
		SignedIn: v.session != "", Operator: v.caller.Admin, ReadOnly: v.caller.ReadOnly, Look: v.look(),
		open: v.query("open"), rejected: v.rejected, defaults: map[string]url.Values{},
	}
	if !v.posted() && self != "" {
		query := v.r.URL.Query()
		query.Del("open")
		query.Del(flashParam)
		f.Self = withQuery(self, query)
	}
	if f.SignedIn {
		f.CSRF = v.csrfToken()
	}
	if sc := v.scope; sc != nil {
		f.Tenant, f.TenantName, f.Profile = &sc.Tenant, cmp.Or(sc.Tenant.Name, sc.Tenant.ID), sc.Profile
		f.Catalog, f.Base, f.MayManage = sc.Catalog, v.base(), sc.MayManage() == nil
		f.MayReadEvents, f.MayErase = sc.Need(domain.ScopeRead) == nil, sc.MayErase() == nil
		f.Retention = domain.FormatDuration(sc.Tenant.KeepsFor(time.Duration(sc.Profile.Retention)))
	}
	if v.scope != nil && !f.Operator {
		f.Home = f.Base + "/endpoints"
	} else if !v.embedded() {
		f.Home = v.root + "/"
	}
	return f
}

// System reports whether the page belongs to the tenant of the operator's notices.
func (f *frame) System() bool { return f.Tenant != nil && f.Tenant.ID == domain.SystemTenant }

// With returns the page's address with one parameter changed, or removed if value is empty.
func (f *frame) With(name, value string) string {
	page, raw, _ := strings.Cut(f.Self, "?")
	query, _ := url.ParseQuery(raw) // It was encoded here.
	query.Set(name, value)
	return withQuery(page, query)
}

// withQuery leaves out empty parameters, of which a filter form sends many.
func withQuery(page string, query url.Values) string {
	for name := range query {
		if query.Get(name) == "" {
			query.Del(name)
		}
	}
	return strings.TrimSuffix(page+"?"+query.Encode(), "?")
}

// pager holds the links under a list. One that leads nowhere is empty.
type pager struct {
	Newest, Older string
}

func pagerOf[T any](f *frame, page domain.Page, list domain.List[T]) (p pager) {
	if page.Cursor != "" {
		p.Newest = f.With("cursor", "")
	}
	if list.HasMore {
		p.Older = f.With("cursor", list.NextCursor)
	}
	return p
}

func (v *visit) render(page string, view any) error {
	status := http.StatusOK
	if v.rejected != nil && v.rejected.fault != nil {
		status = httpstatus.Of(v.rejected.fault.Code)
	}
	return v.write(status, page, view)
}

// write renders into memory first, so that a fault in a template gives an error page and not half of this one.
func (v *visit) write(status int, page string, view any) error {
	var out bytes.Buffer
	if err := v.pages[page].ExecuteTemplate(&out, "layout", view); err != nil {
		return fmt.Errorf("rendering %s: %w", page, err)
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = out.WriteTo(v.w) // Only a reader who has left can make it fail.
	return nil
}

// download answers with a JSON file. Its name must need no escaping.
func (v *visit) download(name string, content []byte) {
	v.w.Header().Set("Content-Type", "application/json")
	v.w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	v.w.WriteHeader(http.StatusOK)
	_, _ = v.w.Write(content)
}
