package domain

import (
	"slices"
	"time"
)

// Action names what an entry of the audit log records. The values are stored.
type Action string

// What is audited.
const (
	TenantCreate      Action = "tenant.create"
	TenantUpdate      Action = "tenant.update"
	TenantDelete      Action = "tenant.delete"
	TenantExport      Action = "tenant.export"
	KeyCreate         Action = "key.create"
	KeyRevoke         Action = "key.revoke"
	LinkCreate        Action = "link.create"
	LinkRevoke        Action = "link.revoke"
	EndpointCreate    Action = "endpoint.create"
	EndpointUpdate    Action = "endpoint.update"
	EndpointDelete    Action = "endpoint.delete"
	EndpointTest      Action = "endpoint.test"
	EndpointRedeliver Action = "endpoint.redeliver"
	EndpointReplay    Action = "endpoint.replay"
	SecretReveal      Action = "secret.reveal"
	HeadersReveal     Action = "headers.reveal"
	SecretRotate      Action = "secret.rotate"
	DeliveryRedeliver Action = "delivery.redeliver"
	EventErase        Action = "event.erase"
	EventsErase       Action = "events.erase"
	ResponseErase     Action = "response.erase"
	EventTypeCreate   Action = "event-type.create"
	EventTypeUpdate   Action = "event-type.update"
	EventTypeDelete   Action = "event-type.delete"
	CatalogExport     Action = "catalog.export"
	BrandUpdate       Action = "brand.update"
)

// TenantActions are those whose entries belong to a tenant, and Actions are all.
var (
	TenantActions = []Action{
		TenantCreate, TenantUpdate, TenantDelete, TenantExport, KeyCreate, KeyRevoke, LinkCreate, LinkRevoke, EndpointCreate, EndpointUpdate, EndpointDelete,
		EndpointTest, EndpointRedeliver, EndpointReplay, SecretReveal, HeadersReveal, SecretRotate, DeliveryRedeliver, EventErase, EventsErase, ResponseErase,
	}
	Actions = slices.Concat(TenantActions, []Action{EventTypeCreate, EventTypeUpdate, EventTypeDelete, CatalogExport, BrandUpdate})
)

// Via is the way by which a request came. The values are stored.
type Via string

// The ways in.
const (
	ViaAPI       Via = "api"
	ViaDashboard Via = "dashboard"
	ViaLink      Via = "link"
	ViaWorkflow  Via = "workflow"
)

// The actors other than a key's ID.
const (
	ActorAdmin    = "admin"
	ActorWorkflow = "workflow"
)

// AuditEntry records that someone changed, revealed, exported or erased something. It holds no secret and no payload.
type AuditEntry struct {
	ID string
	At time.Time
	// Actor is the ID of the key that acted, or that made the link through which someone did.
	Actor string
	// ActorName is the user of a link, the ID of a workflow, or else the name of the key at the time.
	ActorName string
	Via       Via
	Action    Action
	// TenantUID and TenantID are empty for what concerns the whole deployment.
	TenantUID, TenantID string
	// Target is the ID of what was acted on.
	Target  string
	Details AuditDetails
	// OwnName says that the tenant may see ActorName, and Managed that the entry is about an integration's endpoint.
	OwnName, Managed bool
}

// AuditDetails is the little that an entry says beyond its action. The JSON form is stored, and is what the API shows.
type AuditDetails struct {
	Fields       []string `json:"fields,omitempty" doc:"The fields that changed"`
	Host         string   `json:"host,omitempty" doc:"Of the endpoint's URL, whose other parts may be secret"`
	PreviousHost string   `json:"previousHost,omitempty" doc:"Given when the URL changed"`
	Status       string   `json:"status,omitempty" doc:"The endpoint's new status"`
	Paused       *bool    `json:"paused,omitempty"`
	Pending      *int64   `json:"pending,omitempty" doc:"How many pending deliveries a deletion discarded"`
	Count        *int64   `json:"count,omitempty" doc:"How many deliveries were queued, events erased or endpoints exported"`
	Scopes       []string `json:"scopes,omitempty"`
	Secrets      bool     `json:"secrets,omitempty" doc:"The export held secrets"`
	ReadOnly     bool     `json:"readOnly,omitempty"`
	User         string   `json:"user,omitempty" doc:"Who the link was made for"`
}
