package native

import (
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type auditEntry struct {
	ID        string              `json:"id"`
	At        rest.Time           `json:"at"`
	Actor     string              `json:"actor" doc:"admin, workflow, or the ID of a key. For a link it is whichever made the link"`
	ActorName *string             `json:"actorName" doc:"The link's user, the workflow's ID, or the key's name"`
	Via       domain.Via          `json:"via" enum:"api,dashboard,link,workflow"`
	Action    domain.Action       `json:"action"`
	TenantID  *string             `json:"tenantId"`
	Target    string              `json:"target" doc:"The ID of what was acted on"`
	Details   domain.AuditDetails `json:"details"`
}

func viewAuditEntry(e domain.AuditEntry) auditEntry {
	return auditEntry{e.ID, rest.Time(e.At), e.Actor, rest.OrNull(e.ActorName), e.Via, e.Action, rest.OrNull(e.TenantID), e.Target, e.Details}
}

func registerAudit(a *rest.API) {
	const tag = "Audit log"
	filters := slices.Concat([]rest.Param{{Name: "action"}, {Name: "actor"}, {Name: "target"}, {Name: "since"}, {Name: "until"}}, rest.Paging)
	list := paged(viewAuditEntry, func(c *rest.Call, page domain.Page) (domain.List[domain.AuditEntry], error) {
		query := service.AuditQuery{
			TenantID: c.Query("tenantId"), Action: c.Query("action"), Actor: c.Query("actor"), Target: c.Query("target"), Since: c.Query("since"), Until: c.Query("until"),
		}
		if c.Scope != nil {
			return c.Scope.Audit(c, query, page)
		}
		return c.Service.Audit(c, c.Caller, query, page)
	})
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/audit", ID: "listTenantAudit", Tag: tag, Summary: "List a tenant's entries", Params: filters}, list)
	rest.Handle(a, rest.Op{
		Route: "GET /api/v1/audit", ID: "listAudit", Tag: tag, Summary: "List all entries or, with a tenant's key, that tenant's",
		Params: append([]rest.Param{{Name: "tenantId"}}, filters...),
	}, list)
}
