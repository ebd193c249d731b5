package formats

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

const (
	manage  = "webhooks:manage"
	feature = "public_api_webhooks"
)

var everyScope = []string{manage, "proposals:read", "messages:read", "payments:read"}

// routeSets lists every compatible route that manages endpoints, by the profile that has it.
var routeSets = map[string][]string{
	"trainar": {"POST /v1/webhook-subscribe", "GET /v1/webhook-subscribe?endpoint_id=ID", "DELETE /v1/webhook-subscribe?endpoint_id=ID"},
	"opentrain": {
		"POST /api/public/v1/webhooks", "GET /api/public/v1/webhooks", "GET /api/public/v1/webhooks/ID", "DELETE /api/public/v1/webhooks/ID",
	},
	"opentrain-partner": {
		"POST /api/partner/v1/webhook-endpoints", "GET /api/partner/v1/webhook-endpoints", "GET /api/partner/v1/webhook-endpoints/ID",
		"PATCH /api/partner/v1/webhook-endpoints/ID", "DELETE /api/partner/v1/webhook-endpoints/ID", "POST /api/partner/v1/webhook-endpoints/ID/redeliver",
	},
	"h": {"POST /api/v2/webhooks", "GET /api/v2/webhooks", "GET /api/v2/webhooks/ID", "PATCH /api/v2/webhooks/ID", "DELETE /api/v2/webhooks/ID"},
}

func TestCompatibleRoutesServeOnlyTheirOwnTenantsManagers(t *testing.T) {
	t.Parallel()
	for profile, routes := range routeSets {
		t.Run(profile, func(t *testing.T) {
			t.Parallel()
			owner := newTenant(t, profile, feature)
			endpoint := owner.AddEndpoint(testkit.NewReceiver(t, nil).URL)
			withKey := func(key string) testkit.API {
				api := owner.API
				api.Base, api.Key = "", key
				return api
			}
			refused := map[int][]testkit.API{
				401: {withKey(""), withKey("hk_unknown")},
				403: {withKey(owner.Key), vendor(owner, "", "events:read", "payments:read")},
			}
			for other := range wires {
				if other != profile {
					refused[403] = append(refused[403], vendor(newTenant(t, other, feature), "", everyScope...))
				}
			}
			neighbour := vendor(newTenant(t, profile, feature), "", everyScope...)

			for _, route := range routes {
				named := strings.Replace(route, "ID", endpoint.ID, 1)
				for status, callers := range refused {
					for _, caller := range callers {
						require.Equal(t, map[int]string{401: "UNAUTHORIZED", 403: "FORBIDDEN"}[status], caller.Refused(status, named, "{}").Code)
					}
				}
				require.NotContains(t, string(neighbour.Send(named, "{}").Body), endpoint.URL)
				if named != route && !strings.HasPrefix(route, "GET /v1/") {
					neighbour.Refused(404, named, "{}")
					neighbour.Refused(404, strings.Replace(route, "ID", "not-an-id", 1), "{}")
				}
			}
			require.Equal(t, endpoint.URL, owner.Endpoint(endpoint.ID).URL)
		})
	}
}

func TestOpenTrainNeedsItsFeature(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "opentrain")
	endpoint := tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL)
	api := vendor(tenant, "", everyScope...)
	body := object{"url": endpoint.URL, "eventTypes": []string{"message.received"}}
	for _, route := range append([]string{"POST " + tenant.Base + "/endpoints"}, routeSets["opentrain"]...) {
		require.Contains(t, api.Refused(403, strings.Replace(route, "/ID", "/"+endpoint.ID, 1), body).Error, feature)
	}
	testkit.Expect[object](tenant.API, 200, "PUT", object{"features": []string{feature}})
	testkit.Expect[object](api, 201, "POST /api/public/v1/webhooks", body)
}

func TestOpenTrainNeedsTheReadScopeOfEachType(t *testing.T) {
	t.Parallel()
	url := testkit.NewReceiver(t, nil).URL
	for pattern, needed := range map[string][]string{
		"proposal.received": {"proposals:read"}, "proposal.status_changed": {"proposals:read"}, "message.received": {"messages:read"},
		"contract.created": {"payments:read"}, "milestone.status_changed": {"payments:read"}, "payment.pending": {"payments:read"},
		"approval.confirmed": {"payments:read"}, "contract.budget_state_changed": {"payments:read"},
		"proposal.*": {"proposals:read"}, "*": everyScope[1:],
	} {
		tenant := newTenant(t, "opentrain", feature)
		body := object{"url": url, "eventTypes": []string{pattern}}
		for _, route := range []string{"POST /api/public/v1/webhooks", "POST " + tenant.Base + "/endpoints"} {
			testkit.Expect[object](vendor(tenant, "", append([]string{manage}, needed...)...), 201, route, body)
			for _, missing := range needed {
				others := strings.Fields(strings.Replace(strings.Join(everyScope, " "), missing, "", 1))
				require.Contains(t, vendor(tenant, "", others...).Refused(403, route, body).Error, missing)
			}
		}
	}

	tenant := newTenant(t, "opentrain", feature).WithKey(manage, "messages:read")
	endpoint := tenant.AddEndpoint(url, object{"eventTypes": []string{"message.received"}})
	tenant.Refused(403, "PATCH /endpoints/"+endpoint.ID, object{"eventTypes": []string{"payment.pending"}})
}

func TestCompatibleRoutesNameTheBadFieldInTheirOwnWords(t *testing.T) {
	t.Parallel()
	url := testkit.NewReceiver(t, nil).URL
	for profile, set := range map[string]struct {
		types  string
		status int
	}{"trainar": {"events", 400}, "opentrain": {"eventTypes", 400}, "opentrain-partner": {"eventTypes", 400}, "h": {"enabled_events", 422}} {
		t.Run(profile, func(t *testing.T) {
			t.Parallel()
			tenant := newTenant(t, profile, feature)
			api, create, good := vendor(tenant, "", everyScope...), routeSets[profile][0], []string{wires[profile].eventType}
			for _, bad := range []any{nil, "", 7, "not a url", "ftp://receiver.test/", "http://receiver.test/", "https://receiver.test/" + strings.Repeat("a", 2048)} {
				problem := api.Refused(set.status, create, object{"url": bad, set.types: good})
				require.Equal(t, []string{"BAD_REQUEST", "url"}, []string{problem.Code, problem.Details.Field}, bad)
			}
			for _, bad := range [][]string{{}, {""}, {good[0], "no.such_type"}} {
				problem := api.Refused(set.status, create, object{"url": url, set.types: bad})
				require.Equal(t, set.types, problem.Details.Field)
				require.Equal(t, types[profile], problem.Details.SupportedEventTypes)
			}
			require.Equal(t, set.types, api.Refused(set.status, create, object{"url": url, set.types: good[0]}).Details.Field)
			require.Contains(t, api.Refused(set.status, create, `{"url":`).Error, "not valid JSON")
			require.Empty(t, testkit.Expect[object](tenant.API, 200, "GET /endpoints", nil)["items"])

			testkit.Expect[object](api, 201, create, object{"url": url, set.types: good, "fieldOfANewerClient": true})
		})
	}
}
