package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// An endpoint's columns, by how often they change.
const (
	endpointFixed   = `id, tenant_uid, tenant_id, profile, managed_by, created_at, former_id`
	endpointEdited  = `url, event_types, description, header_names, controls, sealed, updated_at, status, disabled_at, disabled_reason, disabled_until, paused, resumed_at, external_id, metadata, warn_at`
	endpointTraffic = `consecutive_failures, failure_count, last_triggered_at, tripped, alarmed, last_outcome, next_admit_ns, next_send_ns, slots, outage, failing_since, held_until, duty_at`
	// Publishing changes these without reading them first, so saving an endpoint leaves them alone.
	endpointOverruns = `overruns, overrun_at, overrun_event`
	endpointColumns  = endpointFixed + ", " + endpointEdited + ", " + endpointTraffic + ", " + endpointOverruns
	selectEndpoints  = `SELECT ` + endpointColumns + ` FROM endpoints `
)

var (
	updateEndpoint = `UPDATE endpoints SET ` + assignments(endpointEdited+", "+endpointTraffic) + ` WHERE id = ?`
	updateTraffic  = `UPDATE endpoints SET ` + assignments(endpointTraffic) + ` WHERE id = ?`
)

func editedFields(e *domain.Endpoint) []any {
	return []any{
		&e.URL, asJSON{&e.EventTypes}, &e.Description, asJSON{&e.HeaderNames}, asJSON{&e.Controls}, &e.Sealed, millis{&e.UpdatedAt},
		(*string)(&e.Status), millis{&e.DisabledAt}, &e.DisabledReason, millis{&e.DisabledUntil}, flag{&e.Paused}, millis{&e.ResumedAt},
		&e.ExternalID, metadata{&e.Metadata}, millis{&e.WarnAt},
	}
}

func trafficFields(e *domain.Endpoint) []any {
	return []any{
		&e.ConsecutiveFailures, &e.FailureCount, millis{&e.LastTriggeredAt}, flag{&e.Tripped}, flag{&e.Alarmed},
		&e.LastOutcome, nanos{&e.NextAdmit}, nanos{&e.NextSend}, slotList{&e.Slots},
		outageText{&e.Outage}, millis{&e.FailingSince}, millis{&e.HeldUntil}, millis{&e.DutyAt},
	}
}

func endpointFields(e *domain.Endpoint) []any {
	fixed := []any{&e.ID, &e.TenantUID, &e.TenantID, &e.Profile, &e.ManagedBy, millis{&e.CreatedAt}, &e.FormerID}
	return slices.Concat(fixed, editedFields(e), trafficFields(e), []any{&e.Overruns.Count, millis{&e.Overruns.LastAt}, &e.Overruns.LastEventID})
}

// Endpoint finds an endpoint of any tenant.
func (q *Queries) Endpoint(id string) (domain.Endpoint, error) {
	return one(q, "endpoint", endpointFields, selectEndpoints+`WHERE id = ?`, id)
}

// EndpointByExternalID finds one of a tenant's endpoints by the caller's name for it.
func (q *Queries) EndpointByExternalID(tenantUID, externalID string) (domain.Endpoint, error) {
	return one(q, "endpoint", endpointFields, selectEndpoints+`WHERE tenant_uid = ? AND external_id = ? AND external_id <> ''`, tenantUID, externalID)
}

// EndpointByFormerID finds one of a tenant's endpoints by the ID that it had before its import.
func (q *Queries) EndpointByFormerID(tenantUID, formerID string) (domain.Endpoint, error) {
	return one(q, "endpoint", endpointFields, selectEndpoints+`WHERE tenant_uid = ? AND former_id = ? AND former_id <> ''`, tenantUID, formerID)
}

// LockEndpoint reads an endpoint and keeps other writers off it and its deliveries.
func (tx *Tx) LockEndpoint(id string) (domain.Endpoint, error) {
	return one(&tx.Queries, "endpoint", endpointFields, selectEndpoints+`WHERE id = ?`+tx.locking(), id)
}

// Owner selects the endpoints that a reader may see.
type Owner struct {
	TenantUID   string
	HideManaged bool
}

// Sees reports whether the endpoint is among the owner's.
func (o Owner) Sees(e domain.Endpoint) bool {
	return e.TenantUID == o.TenantUID && (!o.HideManaged || e.ManagedBy == "")
}

// where is the condition on endpoints. Its one argument is the TenantUID.
func (o Owner) where() string {
	if o.HideManaged {
		return `endpoints.tenant_uid = ? AND endpoints.managed_by = ''`
	}
	return `endpoints.tenant_uid = ?`
}

// Endpoints lists endpoints by their age.
func (q *Queries) Endpoints(o Owner, page domain.Page) (domain.List[domain.Endpoint], error) {
	after, before, err := page.Range()
	if err != nil {
		return domain.List[domain.Endpoint]{}, err
	}
	endpoints, err := all(q, endpointFields, selectEndpoints+`WHERE `+o.where()+` AND id > ? AND id < ?`+ordered(page, "id")+` LIMIT ?`, o.TenantUID, after, before, page.Limit+1)
	return domain.Paginate(endpoints, page.Limit, func(e domain.Endpoint) string { return e.ID }), err
}

// AllEndpoints returns all of an owner's endpoints, newest first.
func (q *Queries) AllEndpoints(o Owner) ([]domain.Endpoint, error) {
	return all(q, endpointFields, selectEndpoints+`WHERE `+o.where()+` ORDER BY id DESC`, o.TenantUID)
}

// CountEndpoints counts a tenant's endpoints.
func (q *Queries) CountEndpoints(tenantUID string) (int64, error) {
	return q.count(`SELECT count(*) FROM endpoints WHERE tenant_uid = ?`, tenantUID)
}

// AddEndpoint stores a new endpoint. Its tenant must be locked.
func (tx *Tx) AddEndpoint(e domain.Endpoint) error {
	if err := tx.exec(insertInto("endpoints", endpointColumns), endpointFields(&e)...); err != nil {
		return err
	}
	return tx.followEdit(e)
}

// SaveEndpoint stores all that can change of an endpoint. It and its tenant must be locked.
func (tx *Tx) SaveEndpoint(e domain.Endpoint) error {
	if err := tx.exec(updateEndpoint, slices.Concat(editedFields(&e), trafficFields(&e), []any{e.ID})...); err != nil {
		return err
	}
	return tx.followEdit(e)
}

func (tx *Tx) followEdit(e domain.Endpoint) error {
	if !e.WarnAt.IsZero() && e.WarnAt.Before(time.Now()) {
		tx.Wake(Wake{Kind: WakeWarnings})
	}
	return tx.reroute(e.TenantUID)
}

// EndpointsToWarn lists some of the endpoints whose WarnAt has come.
func (q *Queries) EndpointsToWarn(now time.Time, limit int) ([]domain.Endpoint, error) {
	return all(q, endpointFields, selectEndpoints+`WHERE warn_at <= ? ORDER BY warn_at LIMIT ?`, now.UnixMilli(), limit)
}

// MoveEndpoints gives all of a locked tenant's endpoints its profile.
func (tx *Tx) MoveEndpoints(t domain.Tenant) error {
	return cmp.Or(tx.exec(`UPDATE endpoints SET profile = ? WHERE tenant_uid = ?`, t.Profile, t.UID), tx.reroute(t.UID))
}

// SaveTraffic stores the counters and slots of a locked endpoint.
func (tx *Tx) SaveTraffic(e domain.Endpoint) error {
	return tx.exec(updateTraffic, append(trafficFields(&e), e.ID)...)
}

// AddFailures counts deliveries that were recorded as failed without being tried.
func (tx *Tx) AddFailures(endpointID string, n int) error {
	return tx.exec(`UPDATE endpoints SET failure_count = failure_count + ? WHERE id = ?`, n, endpointID)
}

// AddOverruns counts events on which the endpoint's filter gave up.
func (tx *Tx) AddOverruns(endpointID string, n int, lastEventID string, at time.Time) error {
	return tx.exec(`UPDATE endpoints SET overruns = overruns + ?, overrun_at = ?, overrun_event = ? WHERE id = ?`,
		n, millis{&at}, lastEventID, endpointID)
}

// ClearOverruns is for an endpoint whose filter has changed.
func (tx *Tx) ClearOverruns(e *domain.Endpoint) error {
	e.Overruns = domain.Overruns{}
	return tx.exec(`UPDATE endpoints SET overruns = 0, overrun_at = NULL, overrun_event = '' WHERE id = ?`, e.ID)
}

// DeleteEndpoint removes an endpoint, which hides its deliveries until they are purged. Its tenant must be locked.
func (tx *Tx) DeleteEndpoint(e domain.Endpoint) error {
	if err := tx.exec(`DELETE FROM endpoints WHERE id = ?`, e.ID); err != nil {
		return err
	}
	if err := tx.deleteJobs(e.TenantUID, e.ID); err != nil {
		return err
	}
	for _, table := range []string{"outcomes", "chores", "replays", "hour_stats"} {
		if err := tx.exec(`DELETE FROM `+table+` WHERE endpoint_id = ?`, e.ID); err != nil {
			return err
		}
	}
	return tx.reroute(e.TenantUID)
}
