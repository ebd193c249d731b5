package domain

import (
	"regexp"
	"time"
)

// SystemTenant always exists. Its endpoints get the operator's notices.
const SystemTenant = "_system"

// Tenant is one customer of the company that runs Hookline.
type Tenant struct {
	ID string
	// UID is what other records refer to. A tenant made again under a deleted
	// one's ID gets a new UID, so it never sees rows that still await their purge.
	UID string
	// ExternalID is a second name that the operator may give it and change. It is empty, or unique.
	ExternalID string
	Name       string
	Profile    string
	Features   []string
	// Contacts are the mail addresses that hear of trouble with its endpoints.
	Contacts []string
	Metadata map[string]string
	// Retention shortens its profile's, unless it is zero.
	Retention            time.Duration
	CreatedAt, UpdatedAt time.Time
	// Sequence is the number of the tenant's latest event.
	Sequence int64
	// Routing changes whenever an endpoint does, so that publishers can cache them.
	Routing string
	// CatalogVersion is that of the deployment's catalog. It comes with the tenant, so that knowing it costs a request no query.
	CatalogVersion string
}

// KeepsFor returns how long the tenant's events are kept under a profile that keeps them for the given time.
func (t Tenant) KeepsFor(profiles time.Duration) time.Duration {
	if t.Retention > 0 {
		return min(t.Retention, profiles)
	}
	return profiles
}

// CheckProfile refuses a request that was prepared under another profile than the tenant now has.
func (t Tenant) CheckProfile(name string) error {
	if t.Profile != name {
		return Errorf(Conflict, "the tenant's profile has just changed; send the request again")
	}
	return nil
}

var tenantID = regexp.MustCompile(`^[A-Za-z0-9_\-.:@]{1,128}$`)

// CheckTenantID validates an ID that a caller chose.
func CheckTenantID(id string) error {
	// Clients and proxies fold "." and ".." out of a path, which would leave the tenant unreachable.
	if !tenantID.MatchString(id) || id == "." || id == ".." {
		return Invalid("tenant", "a tenant ID is 1 to 128 letters, digits and _-.:@, other than . and ..")
	}
	return nil
}
