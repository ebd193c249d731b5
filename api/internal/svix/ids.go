package svix

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

const (
	appPrefix      = "app_"
	endpointPrefix = "ep_"
	messagePrefix  = "msg_"
	attemptPrefix  = "atmpt_"
)

func messageID(eventID string) string { return messagePrefix + domain.KSUID(eventID) }

// endpointID is the one that the caller has stored, for an endpoint that was imported from Svix.
func endpointID(e domain.Endpoint) string {
	if strings.HasPrefix(e.FormerID, endpointPrefix) {
		return e.FormerID
	}
	return endpointPrefix + domain.KSUID(e.ID)
}

// readID returns the UUID in an ID that these routes spelt.
func readID(prefix, text string) (string, bool) {
	spelt, prefixed := strings.CutPrefix(text, prefix)
	id, ours := domain.ParseKSUID(spelt)
	return id, prefixed && ours
}

var uidPattern = regexp.MustCompile(`^[A-Za-z0-9_.:-]{1,256}$`)

// checkUID validates the caller's own name for something. A path takes it in place of an ID, so it must not look like one.
func checkUID(field, prefix string, uid domain.Optional[string]) error {
	if uid.Given() && (!uidPattern.MatchString(uid.Value) || strings.HasPrefix(uid.Value, prefix)) {
		return domain.Invalid(field, "%s must be 1 to 256 letters, digits and the signs _ . : -, and must not start with %s", field, prefix)
	}
	return nil
}

// uidFromPath gives an upsert that names no uid the one that it was addressed by, so that it can be repeated.
func uidFromPath(uid *rest.Field[string], name, prefix, id string) {
	if !uid.Given() && name != id && !strings.HasPrefix(name, prefix) {
		uid.Optional = domain.Some(name)
	}
}

// openApp finds an application by its ID or uid. A tenant whose profile lacks these routes is none.
func openApp(c *rest.Call, name string) (*service.Scope, error) {
	ways := []func(context.Context, service.Caller, string) (*service.Scope, error){c.Service.TenantNamed, c.Service.Tenant}
	if strings.HasPrefix(name, appPrefix) {
		slices.Reverse(ways)
	}
	for _, open := range ways {
		if sc, err := open(c, c.Caller, name); domain.UnlessMissing(err) != nil || err == nil && sc.Profile.Serves(profile.Svix) {
			return sc, err
		}
	}
	return nil, errNoApp
}

var errNoApp = domain.Errorf(domain.NotFound, "no such application; check the ID or uid")

// findEndpoint finds one of the application's endpoints by its ID or uid.
func findEndpoint(c *rest.Call, name string) (domain.Endpoint, error) {
	if id, ok := readID(endpointPrefix, name); ok {
		// Another Hookline may have spelt it, before an import.
		if e, err := c.Scope.Endpoint(c, id); !domain.Is(err, domain.NotFound) {
			return e, err
		}
	}
	named, err := c.Scope.EndpointsNamed(c, name)
	if len(named.Items) > 0 {
		return named.Items[0], nil
	} else if err != nil {
		return domain.Endpoint{}, err
	}
	return c.Scope.EndpointFormerly(c, name)
}

// findMessage finds one of the application's messages by its ID or eventId.
func findMessage(c *rest.Call, name string) (event domain.Event, err error) {
	if id, ok := readID(messagePrefix, name); ok {
		event, err = c.Scope.Event(c, id)
	} else {
		event, err = c.Scope.EventNamed(c, name)
	}
	if domain.Is(err, domain.NotFound) {
		err = domain.Missing("message")
	}
	return event, err
}

// atEndpoint makes the handler of a route under an endpoint.
func atEndpoint[In, Out any](handler func(*rest.Call, domain.Endpoint, In) (Out, error)) func(*rest.Call, In) (Out, error) {
	return under(func(c *rest.Call) (domain.Endpoint, error) { return findEndpoint(c, c.Path("endpoint")) }, handler)
}

// atMessage makes the handler of a route under a message.
func atMessage[In, Out any](handler func(*rest.Call, domain.Event, In) (Out, error)) func(*rest.Call, In) (Out, error) {
	return under(func(c *rest.Call) (domain.Event, error) { return findMessage(c, c.Path("message")) }, handler)
}

func under[Parent, In, Out any](find func(*rest.Call) (Parent, error), handler func(*rest.Call, Parent, In) (Out, error)) func(*rest.Call, In) (Out, error) {
	return func(c *rest.Call, in In) (out Out, err error) {
		parent, err := find(c)
		if err != nil {
			return out, err
		}
		return handler(c, parent, in)
	}
}
