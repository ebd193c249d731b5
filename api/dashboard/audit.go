package dashboard

import (
	"cmp"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// auditView lists a tenant's entries or, outside a tenant, all.
type auditView struct {
	*frame
	Path     string
	Rows     []auditRow
	Pager    pager
	Actions  []option
	Filtered bool
}

type auditRow struct {
	domain.AuditEntry
	What, Who string
	// Link is the page of the target, which may be gone.
	Link string
}

func listAudit(v *visit) (err error) {
	query := service.AuditQuery{
		TenantID: v.query("tenantId"), Action: v.query("action"), Actor: pasted(v.query("actor")), Target: pasted(v.query("target")),
		Since: zoned(v.query("since")), Until: zoned(v.query("until")),
	}
	view := auditView{Path: v.root + "/audit", Actions: actionOptions(domain.Actions), Filtered: query != service.AuditQuery{}}
	var list domain.List[domain.AuditEntry]
	if query.WithoutLinks = true; v.scope == nil {
		list, err = v.Service.Audit(v.r.Context(), v.caller, query, v.page())
	} else {
		view.Path, view.Actions = v.base()+"/audit", actionOptions(domain.TenantActions)
		list, err = v.scope.Audit(v.r.Context(), query, v.page())
	}
	view.frame = v.frame("Audit log", "audit", view.Path)
	if err := v.filterBy(view.frame, err); err != nil {
		return err
	}
	view.Pager = pagerOf(view.frame, v.page(), list)
	for _, e := range list.Items {
		row := auditRow{AuditEntry: e, What: whatHappened(e), Who: whoDid(e, view.Operator)}
		if folder := actionWords[e.Action].folder; folder != "" {
			row.Link = v.baseOf(e.TenantID) + folder + e.Target
		}
		view.Rows = append(view.Rows, row)
	}
	return v.render("audit", view)
}

// actionWords has each action as a reader would say it, and the folder of its target's page.
var actionWords = map[domain.Action]struct{ text, folder string }{
	domain.TenantCreate: {text: "Created the account"}, domain.TenantUpdate: {text: "Changed the account"},
	domain.TenantDelete: {text: "Deleted the account"}, domain.TenantExport: {text: "Exported the endpoints"},
	domain.KeyCreate: {text: "Created a key"}, domain.KeyRevoke: {text: "Revoked a key"}, domain.LinkCreate: {text: "Made a dashboard link"},
	domain.EndpointCreate: {"Added an endpoint", "/endpoints/"}, domain.EndpointUpdate: {"Changed an endpoint", "/endpoints/"},
	domain.EndpointDelete: {text: "Deleted an endpoint"}, domain.EndpointTest: {"Sent a test event", "/endpoints/"},
	domain.EndpointRedeliver: {"Redelivered to an endpoint", "/endpoints/"}, domain.EndpointReplay: {"Replayed events", "/endpoints/"},
	domain.SecretReveal: {"Revealed a signing secret", "/endpoints/"}, domain.SecretRotate: {"Rotated a signing secret", "/endpoints/"},
	domain.HeadersReveal: {"Read an endpoint's headers", "/endpoints/"}, domain.LinkRevoke: {text: "Ended a dashboard link"},
	domain.ResponseErase:     {"Erased a response", "/deliveries/"},
	domain.DeliveryRedeliver: {"Redelivered an event", "/deliveries/"},
	domain.EventErase:        {"Erased an event", "/events/"}, domain.EventsErase: {text: "Erased matching events"},
	domain.EventTypeCreate: {text: "Added an event type"}, domain.EventTypeUpdate: {text: "Changed an event type"},
	domain.EventTypeDelete: {text: "Deleted an event type"}, domain.CatalogExport: {text: "Exported the event types"},
	domain.BrandUpdate: {text: "Changed the brand"},
}

func actionText(action domain.Action) string { return cmp.Or(actionWords[action].text, string(action)) }

func actionOptions(actions []domain.Action) []option {
	options := []option{{"", "Any"}}
	for _, action := range actions {
		options = append(options, option{string(action), actionText(action)})
	}
	return options
}

// whatHappened puts an entry's details in words.
func whatHappened(e domain.AuditEntry) string {
	d := e.Details
	var parts []string
	add := func(applies bool, text string) {
		if applies {
			parts = append(parts, text)
		}
	}
	moved := d.PreviousHost != "" && d.PreviousHost != d.Host
	add(len(d.Fields) > 0, "Changed: "+strings.Join(d.Fields, ", "))
	add(moved, "From "+d.PreviousHost+" to "+d.Host)
	add(!moved && d.Host != "", "At "+d.Host)
	add(d.Status != "", "Now "+strings.ToLower(d.Status))
	add(d.Paused != nil && *d.Paused, "Paused")
	add(d.Paused != nil && !*d.Paused, "Resumed")
	if d.Pending != nil {
		parts = append(parts, count(*d.Pending, "pending delivery", "pending deliveries")+" discarded")
	}
	if d.Count != nil {
		parts = append(parts, number(*d.Count)+" in all")
	}
	add(len(d.Scopes) > 0, "Scopes: "+strings.Join(d.Scopes, ", "))
	add(d.Secrets, "With secrets")
	add(d.ReadOnly, "Read-only")
	add(d.User != "", "For "+d.User)
	return strings.Join(parts, " · ")
}

// whoDid tells a service key from the admin key only for the operator.
func whoDid(e domain.AuditEntry, operator bool) string {
	switch {
	case e.ActorName != "":
		return e.ActorName
	case e.Via == domain.ViaLink:
		return "Someone with a link"
	case e.OwnName || operator && e.Actor != domain.ActorAdmin:
		return "An unnamed key"
	}
	return "The operator"
}
