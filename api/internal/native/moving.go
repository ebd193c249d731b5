package native

import (
	"cmp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type importInput struct {
	TenantInput
	Endpoints boundedEndpoints `json:"endpoints,omitempty" maxItems:"20000"`
	Update    bool             `json:"update,omitempty" doc:"Changes what exists and differs, which is otherwise left alone"`
	DryRun    bool             `json:"dryRun,omitempty" doc:"Stores nothing, and lists every fault"`
}

// maxImported bounds the transaction of one tenant's import.
const maxImported = 20_000

type boundedEndpoints []rest.Checked[importedEndpoint]

func (b *boundedEndpoints) UnmarshalJSONFrom(decoder *jsontext.Decoder) (err error) {
	*b, err = rest.ReadAtMost[rest.Checked[importedEndpoint]](decoder, "endpoints", maxImported)
	return err
}

type importedEndpoint struct {
	EndpointInput
	ID        string `json:"id,omitempty" doc:"From an export. It finds an endpoint that exists, and is never given to a new one"`
	FormerID  string `json:"formerId,omitempty" doc:"Its ID at another sender. It finds an endpoint that exists, and a new one keeps it"`
	Status    string `json:"status,omitempty" doc:"ACTIVE or DISABLED"`
	ManagedBy string `json:"managedBy,omitempty"`
}

type importReport struct {
	Tenant    imported   `json:"tenant"`
	Endpoints []imported `json:"endpoints" doc:"In the order of the request; empty if the tenant is refused"`
}

type imported struct {
	Outcome service.Outcome `json:"outcome" enum:"created,unchanged,differs,updated,refused"`
	ID      string          `json:"id,omitempty"`
	Error   string          `json:"error,omitempty" doc:"Why it is refused"`
}

func viewImported(i service.Imported) imported {
	if i.Fault != nil {
		return imported{Outcome: i.Outcome, Error: domain.AsError(i.Fault).Message}
	}
	return imported{Outcome: i.Outcome, ID: i.ID}
}

// export is a request to importInput's route, and so leaves out what is not set.
type export struct {
	Name       string             `json:"name,omitempty"`
	ExternalID string             `json:"externalId,omitempty"`
	Profile    string             `json:"profile"`
	Features   []string           `json:"features,omitempty"`
	Contacts   []string           `json:"contacts,omitempty"`
	Metadata   map[string]string  `json:"metadata,omitempty"`
	Retention  string             `json:"retention,omitempty"`
	Endpoints  []exportedEndpoint `json:"endpoints"`
}

type exportedEndpoint struct {
	ID             string                `json:"id"`
	ExternalID     string                `json:"externalId,omitempty"`
	FormerID       string                `json:"formerId,omitempty"`
	URL            string                `json:"url"`
	EventTypes     []string              `json:"eventTypes"`
	Channels       []string              `json:"channels,omitempty"`
	Description    string                `json:"description,omitempty"`
	Secret         string                `json:"secret,omitempty"`
	Headers        map[string]string     `json:"headers,omitempty"`
	Metadata       map[string]string     `json:"metadata,omitempty"`
	Status         domain.EndpointStatus `json:"status"`
	ManagedBy      string                `json:"managedBy,omitempty"`
	Paused         bool                  `json:"paused,omitempty"`
	Ordered        bool                  `json:"ordered,omitempty"`
	RateLimit      *float64              `json:"rateLimit,omitempty"`
	MaxConcurrency *int                  `json:"maxConcurrency,omitempty"`
	Filter         *string               `json:"filter,omitempty"`
	Timeout        *string               `json:"timeout,omitempty"`
	Retry          *retry                `json:"retry,omitempty"`
	Auth           *auth                 `json:"auth,omitempty"`
	TLS            *tlsSettings          `json:"tls,omitempty"`
	Transform      *transform            `json:"transform,omitempty"`
	ContentType    *string               `json:"contentType,omitempty"`
	Signing        domain.Signing        `json:"signing,omitempty"`
}

func viewExported(e service.Unsealed) exportedEndpoint {
	v := viewEndpoint(e.Endpoint)
	view := exportedEndpoint{
		ID: e.ID, ExternalID: e.ExternalID, URL: e.URL, EventTypes: e.EventTypes, Description: e.Description, Headers: v.Headers, Metadata: e.Metadata,
		Status: domain.Active, ManagedBy: e.ManagedBy, Paused: e.Paused, Ordered: v.Ordered, RateLimit: v.RateLimit, MaxConcurrency: v.MaxConcurrency,
		Filter: v.Filter, Timeout: v.Timeout, Retry: v.Retry.Pointer(), Auth: v.Auth.Pointer(), TLS: v.TLS.Pointer(),
		Transform: v.Transform.Pointer(), ContentType: v.ContentType, FormerID: e.FormerID, Channels: e.Controls.Channels,
	}
	if v.Signing != domain.HMAC {
		view.Signing = v.Signing
	}
	// A cooldown would never end on the server that imports it.
	if e.Refusing() {
		view.Status = domain.Disabled
	}
	if creds := e.Credentials; creds.Secret != "" {
		view.URL, view.Secret, view.Headers = e.WholeURL(), creds.Secret, creds.Headers
		if view.Auth != nil {
			view.Auth.ClientSecret = creds.ClientSecret
		}
	}
	return view
}

func registerMoving(a *rest.API) {
	const tag = "Import and export"
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/import", ID: "importTenant", Tag: tag, Summary: "Create a tenant and those of its endpoints that it lacks, all or none",
		MakesTenant: true, MaxBody: domain.MaxBatchBytes,
	}, importTenant)
	rest.Handle(a, rest.Op{
		Route: "GET " + tenantPath + "/export", ID: "exportTenant", Tag: tag, Summary: "Read a tenant and its endpoints in the form that the import takes",
		Params: []rest.Param{{Name: "secrets", Type: "boolean", Doc: "Adds signing secrets, header values and passwords; needs the scope admin"}},
	}, func(c *rest.Call, _ rest.None) (export, error) {
		secrets, err := c.Switch("secrets")
		if err != nil {
			return export{}, err
		}
		endpoints, err := c.Scope.Export(c, secrets)
		t := c.Scope.Tenant
		return export{t.Name, t.ExternalID, t.Profile, t.Features, t.Contacts, t.Metadata, retentionOf(t), rest.Map(endpoints, viewExported)}, err
	})
}

func importTenant(c *rest.Call, in importInput) (importReport, error) {
	tenant, err := in.change()
	if err != nil {
		return importReport{}, err
	}
	endpoints := rest.Map(in.Endpoints, func(item rest.Checked[importedEndpoint]) service.ImportedEndpoint {
		e := item.Value
		ch, err := e.change()
		if e.Status != "" {
			ch.Status = domain.Some(domain.EndpointStatus(strings.ToUpper(e.Status)))
		}
		return service.ImportedEndpoint{EndpointChange: ch, ID: e.ID, FormerID: e.FormerID, Secret: e.Secret, ManagedBy: e.ManagedBy, Fault: cmp.Or(item.Fault, err)}
	})
	report, err := c.Service.Import(c, c.Caller, c.Path("tenant"), service.Import{Tenant: tenant, Endpoints: endpoints, Update: in.Update, DryRun: in.DryRun})
	return importReport{viewImported(report.Tenant), rest.Map(report.Endpoints, viewImported)}, err
}
