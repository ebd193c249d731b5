// Package dashboard serves the pages with which tenants and the operator manage and debug webhooks.
//
// It is a thin front door: the service decides what a caller may see and do. Pages are
// rendered here and work as plain forms. The script adds modals, local times and live updates.
package dashboard

import (
	"cmp"
	"log/slog"
	"net/http"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/hookline/hookline/api/internal/gate"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Config is what the dashboard works with.
type Config struct {
	Service *service.Service
	Log     *slog.Logger
	// Gate is shared with the routes of the API. Nil gives the dashboard one of its own.
	Gate *gate.Gate
	// Temporal is the Temporal UI, to serve at TemporalPath. It may be nil.
	Temporal http.Handler
	// TemporalUI is the base URL of another UI to link to. With neither, no page links to a workflow.
	TemporalUI string
	// Namespace is the Temporal namespace of the workflows.
	Namespace string
	// PublicURL is where browsers reach the dashboard, if that is known. With https, cookies are Secure.
	PublicURL string
	// EmbedOrigins are the sites that may frame the pages of an embedded session.
	EmbedOrigins []string
	// SendsMail says that the deployment has a mail server.
	SendsMail bool
}

type server struct {
	Config
	origins *http.CrossOriginProtection
	pages   templates
	// root is the path of the public URL, with which every link begins.
	root string
}

// New returns the handler of every page. Requests must reach it without the public URL's path.
func New(cfg Config) http.Handler {
	cfg.Log = cmp.Or(cfg.Log, slog.Default())
	cfg.Gate = cmp.Or(cfg.Gate, gate.New())
	s := &server{Config: cfg, origins: originGuard(cfg.PublicURL), root: Root(cfg.PublicURL)}
	s.pages = parseTemplates(s.root)

	r := chi.NewRouter()
	r.Use(secureHeaders, middleware.GetHead, middleware.StripSlashes)
	r.NotFound(s.public(noSuchPage))
	r.MethodNotAllowed(s.public(noSuchPage))
	r.Get("/assets/{name}", serveAsset)

	r.Get("/brand.css", s.public(serveBrandStyle))
	r.Get("/logo", s.public(serveLogo))
	r.Get("/", s.public(home))
	r.Get("/link", s.public(openLink))
	r.Get("/sign-in", s.public(showSignIn))
	r.Post("/sign-in", s.public(signIn))
	r.Post("/sign-out", s.private(signOut))

	r.Get("/signed-out", s.public(showSignedOut))
	r.HandleFunc(TemporalPath, s.serveTemporal)
	r.HandleFunc(TemporalPath+"/*", s.serveTemporal)

	s.operatorRoutes(r)
	r.Route("/tenants/{tenant}", s.tenantRoutes)
	r.Route(embedPath, s.embeddedRoutes)
	return r
}

func (s *server) operatorRoutes(r chi.Router) {
	get := func(path string, h handler) { r.Get(path, s.private(asOperator(h))) }
	post := func(path string, h handler) { r.Post(path, s.private(asOperator(h))) }
	get("/overview", showOverview)
	get("/tenants", listTenants)
	post("/tenants", createTenant)
	r.Get("/events", s.listing(asOperator(listEvents)))
	get("/audit", listAudit)
	get("/event-types", listEventTypes)
	get("/event-types/edit", editEventType)
	post("/event-types/edit", saveEventType)
	post("/event-types/delete", deleteEventType)
	get("/event-types/export", exportCatalog)
	post("/event-types/import", importCatalog)
	get("/keys", showServiceKeys)
	post("/keys", createKey)
	post("/keys/{id}/revoke", revokeKey)
	get("/brand", showBrand)
	post("/brand", updateBrand)
}

func (s *server) tenantRoutes(r chi.Router) {
	get := func(path string, h handler) { r.Get(path, s.private(inTenant(h))) }
	post := func(path string, h handler) { r.Post(path, s.private(inTenant(h))) }

	get("/", func(v *visit) error { return v.redirect(v.base() + "/endpoints") })
	get("/endpoints", listEndpoints)
	post("/endpoints", createEndpoint)
	post("/endpoints/preview", previewNew)
	post("/endpoints/{id}/preview", previewEdit)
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

	r.Get("/events", s.listing(inTenant(listEvents)))
	post("/events/erase", eraseEvents)
	get("/events/{id}", showEvent)
	post("/events/{id}/erase", eraseEvent)
	get("/audit", listAudit)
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

func noSuchPage(*visit) error {
	return domain.Errorf(domain.NotFound, "there is no such page; check the address")
}
