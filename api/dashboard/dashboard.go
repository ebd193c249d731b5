// Package dashboard serves the pages with which tenants and the operator manage and debug webhooks.
//
// It is a thin front door: the service decides what a caller may see and do. Pages are
// rendered here and work as plain forms. The script adds modals, local times and live updates.
package dashboard

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Config is what the dashboard works with.
type Config struct {
	Service *service.Service
	Log     *slog.Logger
	// Temporal is the Temporal UI, to serve at TemporalPath. It may be nil.
	Temporal http.Handler
	// TemporalUI is the base URL of another UI to link to. With neither, no page links to a workflow.
	TemporalUI string
	// Namespace is the Temporal namespace of the workflows.
	Namespace string
	// PublicURL is where browsers reach the dashboard, if that is known. With https, cookies are Secure.
	PublicURL string
	// SendsMail says that the deployment has a mail server.
	SendsMail bool
}

type server struct {
	Config
	origins *http.CrossOriginProtection
	pages   templates
}

// New returns the handler of every page. It must be mounted at the root.
func New(cfg Config) http.Handler {
	cfg.Log = cmp.Or(cfg.Log, slog.Default())
	s := &server{Config: cfg, origins: originGuard(cfg.PublicURL), pages: parseTemplates()}

	r := chi.NewRouter()
	r.Use(secureHeaders, middleware.GetHead, middleware.StripSlashes)
	r.NotFound(s.public(noSuchPage))
	r.MethodNotAllowed(s.public(noSuchPage))
	r.Get("/assets/{name}", serveAsset)

	r.Get("/", s.public(home))
	r.Get("/link", s.public(openLink))
	r.Get("/sign-in", s.public(showSignIn))
	r.Post("/sign-in", s.public(signIn))
	r.Post("/sign-out", s.private(signOut))

	r.HandleFunc(TemporalPath, s.serveTemporal)
	r.HandleFunc(TemporalPath+"/*", s.serveTemporal)

	r.Get("/overview", s.private(showOverview))
	r.Get("/tenants", s.private(listTenants))
	r.Post("/tenants", s.private(createTenant))
	r.Route("/tenants/{tenant}", s.tenantRoutes)
	return r
}

func (s *server) tenantRoutes(r chi.Router) {
	get := func(path string, h handler) { r.Get(path, s.private(inTenant(h))) }
	post := func(path string, h handler) { r.Post(path, s.private(inTenant(h))) }

	get("/", func(v *visit) error { return v.redirect(v.base() + "/endpoints") })
	get("/endpoints", listEndpoints)
	post("/endpoints", createEndpoint)
	get("/endpoints/{id}", showEndpoint)
	get("/endpoints/{id}/edit", editEndpoint)
	post("/endpoints/{id}/edit", updateEndpoint)
	post("/endpoints/{id}/delete", deleteEndpoint)
	post("/endpoints/{id}/disable", disableEndpoint)
	post("/endpoints/{id}/enable", enableEndpoint)
	post("/endpoints/{id}/pause", pauseEndpoint)
	post("/endpoints/{id}/resume", resumeEndpoint)
	post("/endpoints/{id}/recover", recoverEndpoint)
	post("/endpoints/{id}/test", sendTest)
	post("/endpoints/{id}/redeliver", redeliver)
	post("/endpoints/{id}/redeliver-now", redeliverNow)
	post("/endpoints/{id}/replay", replay)
	post("/endpoints/{id}/secret", revealSecret)
	post("/endpoints/{id}/rotate", rotateSecret)

	get("/deliveries", listDeliveries)
	get("/deliveries/{id}", showDelivery)
	get("/deliveries/{id}/payload", downloadPayload)
	post("/deliveries/{id}/retry", redeliverOne)

	get("/catalog", showCatalog)
	get("/signatures", showSignatures)
	get("/contacts", showContacts)
	post("/contacts", updateContacts)

	get("/settings", showSettings)
	post("/settings", updateTenant)
	post("/delete", deleteTenant)
	post("/keys", createKey)
	post("/keys/{id}/revoke", revokeKey)
	post("/links", createLink)
}

// LinkPath returns the path and query of the sign-in link for a token.
func LinkPath(token string) string { return "/link?token=" + url.QueryEscape(token) }

// DeliveryPath returns the path of a delivery's page.
func DeliveryPath(tenantID, id string) string { return tenantPath(tenantID) + "/deliveries/" + id }

// Link returns a whole sign-in link. Without a publicURL it trusts the request's
// own host and scheme, since the link goes back only to the one who sent them.
func Link(publicURL string, r *http.Request, token string) string {
	switch {
	case publicURL != "":
		return strings.TrimSuffix(publicURL, "/") + LinkPath(token)
	case cameOverHTTPS(r):
		return "https://" + r.Host + LinkPath(token)
	}
	return "http://" + r.Host + LinkPath(token)
}

func noSuchPage(*visit) error {
	return domain.Errorf(domain.NotFound, "there is no such page; check the address")
}
