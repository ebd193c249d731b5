package svix

import (
	"cmp"
	"net/http"
	"reflect"
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

const appPath = "/app/{app}"

// throttle is a rate under its present name and its earlier one.
type throttle struct {
	ThrottleRate rest.Field[int] `json:"throttleRate"`
	RateLimit    rest.Field[int] `json:"rateLimit"`
}

// either picks among two names of one field. A client that knows both may send null for the one that it does not use.
func either[T any](present, earlier rest.Field[T]) rest.Field[T] {
	if present.Given() || !earlier.Set {
		return present
	}
	return earlier
}

// dropIfUntouched serves a client that reads a record, changes a field under its earlier name, and sends all of it back.
func dropIfUntouched[T any](present *rest.Field[T], earlier, shown rest.Field[T]) {
	if earlier.Given() && reflect.DeepEqual(present.Value, shown.Value) {
		*present = rest.Field[T]{}
	}
}

// rate is zero or null for no limit.
func (t throttle) rate() rest.Field[int] { return either(t.ThrottleRate, t.RateLimit) }

// whole makes a field of a PUT or a POST, where one that is left out is cleared.
func whole[T any](fields ...*rest.Field[T]) {
	for _, f := range fields {
		f.Set, f.Null = true, !f.Given()
	}
}

type applicationIn struct {
	Name     rest.Field[string]            `json:"name"`
	UID      rest.Field[string]            `json:"uid"`
	Metadata rest.Field[map[string]string] `json:"metadata"`
	throttle
}

func (in applicationIn) patch() (service.TenantChange, error) {
	ch := service.TenantChange{Name: in.Name.Optional, ExternalID: in.UID.Optional, Metadata: in.Metadata.Optional}
	if in.rate().Value != 0 {
		return ch, domain.Invalid("throttleRate", "Hookline limits the rate of endpoints, and not of applications; set throttleRate on each endpoint")
	}
	if in.Name.Set && in.Name.Value == "" {
		return ch, required("name", "")
	}
	return ch, checkUID("uid", appPrefix, in.UID.Optional)
}

func (in applicationIn) replacement() (service.TenantChange, error) {
	whole(&in.Name, &in.UID)
	whole(&in.Metadata)
	return in.patch()
}

type application struct {
	ID        string            `json:"id"`
	UID       *string           `json:"uid"`
	Name      string            `json:"name"`
	Metadata  map[string]string `json:"metadata"`
	CreatedAt rest.Time         `json:"createdAt"`
	UpdatedAt rest.Time         `json:"updatedAt"`
	throttle
}

func viewApplication(t domain.Tenant) application {
	return application{
		ID: t.ID, UID: rest.OrNull(t.ExternalID), Name: cmp.Or(t.Name, t.ID), Metadata: rest.OrEmpty(t.Metadata),
		CreatedAt: rest.Time(t.CreatedAt), UpdatedAt: rest.Time(cmp.Or(t.UpdatedAt, t.CreatedAt)),
	}
}

// exclusions are filters of the hosted service.
var exclusions = []string{"exclude_apps_with_no_endpoints", "exclude_apps_with_disabled_endpoints", "exclude_apps_with_svix_play_endpoints"}

func registerApplications(a *rest.API) {
	rest.Handle(a, op("GET /app", http.StatusOK, paging(exclusions...)...), listApplications)
	rest.Handle(a, op("POST /app", http.StatusCreated, "get_if_exists"), createApplication)
	rest.Handle(a, op("GET "+appPath, http.StatusOK), func(c *rest.Call, _ rest.None) (application, error) {
		return viewApplication(c.Scope.Tenant), c.Caller.NeedService(domain.ScopeTenants)
	})
	rest.Handle(a, mayMakeApp(op("PUT "+appPath, http.StatusOK)), upsertApplication)
	rest.Handle(a, op("PATCH "+appPath, http.StatusOK), func(c *rest.Call, in applicationIn) (application, error) {
		return changeApplication(c, in.patch)
	})
	rest.Handle(a, op("DELETE "+appPath, http.StatusNoContent), func(c *rest.Call, none rest.None) (rest.None, error) {
		return none, c.Scope.DeleteTenant(c)
	})
}

func listApplications(c *rest.Call, _ rest.None) (page list[application], err error) {
	w, err := readIDWalk(c, ascending, appPrefix)
	for _, name := range exclusions {
		if on, switchErr := c.Switch(name); on || switchErr != nil {
			err = cmp.Or(switchErr, unsupported(name, "list the endpoints of each application"))
		}
	}
	filter := service.TenantFilter{Profiles: c.Service.Profiles().Serving(profile.Svix)}
	if err = cmp.Or(err, checkProfile(c)); err != nil {
		return page, err
	}
	found, err := c.Service.Tenants(c, c.Caller, filter, w.Page)
	return pageOf(w, found, func(t domain.Tenant) string { return appPrefix + domain.KSUID(t.UID) }, viewApplication), err
}

// checkProfile is for an operator whose own profile has taken the place of the built-in one.
func checkProfile(c *rest.Call) error {
	if !slices.Contains(c.Service.Profiles().Serving(profile.Svix), profile.Svix) {
		return domain.Errorf(domain.Forbidden, "the operator's profile named svix lacks these routes; add routes: [svix] to its file")
	}
	return nil
}

// makeApp creates an application, or with orOpen opens the one that has its uid as the call's Scope.
func makeApp(c *rest.Call, in applicationIn, orOpen bool) (t domain.Tenant, created bool, err error) {
	ch, err := in.replacement()
	if err = cmp.Or(err, c.Caller.NeedService(domain.ScopeTenants), checkProfile(c)); err != nil {
		return t, false, err
	}
	open := func() bool {
		c.Scope, _ = openApp(c, in.UID.Value) // Creating it meets the same failure.
		return c.Scope != nil
	}
	if orOpen = orOpen && in.UID.Given(); orOpen && open() {
		return c.Scope.Tenant, false, nil
	}
	ch.Profile = domain.Some(profile.Svix)
	// The same request may have created it a moment ago.
	if t, err = c.Service.CreateTenant(c, c.Caller, appPrefix, ch); orOpen && domain.Is(err, domain.Conflict) && open() {
		return c.Scope.Tenant, false, nil
	}
	return t, true, err
}

func createApplication(c *rest.Call, in applicationIn) (application, error) {
	orOpen, err := c.Switch("get_if_exists")
	if err != nil {
		return application{}, err
	}
	t, created, err := makeApp(c, in, orOpen)
	if !created {
		c.Status = http.StatusOK
	}
	return viewApplication(t), err
}

func upsertApplication(c *rest.Call, in applicationIn) (application, error) {
	if c.Scope != nil {
		uidFromPath(&in.UID, c.Path("app"), appPrefix, c.Scope.Tenant.ID)
		return changeApplication(c, in.replacement)
	}
	uidFromPath(&in.UID, c.Path("app"), appPrefix, "")
	t, created, err := makeApp(c, in, in.UID.Value == c.Path("app"))
	if err == nil && !created {
		return changeApplication(c, in.replacement)
	}
	c.Status = http.StatusCreated
	return viewApplication(t), err
}

func changeApplication(c *rest.Call, change func() (service.TenantChange, error)) (application, error) {
	ch, err := change()
	if err != nil {
		return application{}, err
	}
	t, err := c.Scope.Change(c, ch)
	return viewApplication(t), err
}

// ensureApp serves the requests that may describe their application, to have it created if it does not exist.
func ensureApp(c *rest.Call, described *applicationIn) error {
	switch {
	case c.Scope != nil:
		return nil
	case described == nil:
		return errNoApp
	case described.UID.Value != c.Path("app"):
		return domain.Invalid("application.uid", "application.uid must be the uid in the path")
	}
	t, created, err := makeApp(c, *described, true)
	if err == nil && created {
		c.Scope, err = openApp(c, t.ID)
	}
	return err
}
