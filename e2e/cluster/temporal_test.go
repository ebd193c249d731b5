package cluster

import (
	"crypto/rand"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc/codes"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const keyword = enums.INDEXED_VALUE_TYPE_KEYWORD

// neighbour returns a namespace that does not exist yet, and a maker of servers that share it and an empty database.
func (c *cluster) neighbour(t *testing.T) (namespace string, server func(args ...string) *rig.Server) {
	namespace, databaseURL := "ns-"+rand.Text()[:8], testkit.Database(t, c.postgresURL)
	return namespace, func(args ...string) *rig.Server {
		return member(t, databaseURL, append(args, "--temporal-namespace", namespace)...)
	}
}

func (c *cluster) testNamespaceSetUp(t *testing.T) {
	namespace, server := c.neighbour(t)
	forbidding := func(method string) []string {
		address, roots := c.front(t, nil, func(r *http.Request) codes.Code {
			if strings.Contains(r.URL.Path, method) {
				return codes.PermissionDenied
			}
			return codes.OK
		})
		return []string{address, roots}
	}
	t.Run("without EventId", func(t *testing.T) {
		namespace, server := c.neighbour(t)
		requireRefusal(t, server(forbidding("OperatorService/")...), "tcld namespace search-attributes add --namespace "+namespace+" --search-attribute TenantId=Keyword")
		_, err := testkit.Temporal(t, c.temporalAddress).OperatorService().AddSearchAttributes(t.Context(), &operatorservice.AddSearchAttributesRequest{
			Namespace:        namespace,
			SearchAttributes: map[string]enums.IndexedValueType{"TenantId": keyword, "EndpointId": keyword, "EventType": keyword},
		})
		require.NoError(t, err)
		var s *rig.Server
		testkit.Eventually(t, "Temporal's cache has the three", func() bool {
			s = server(forbidding("OperatorService/")...)
			return s.Start(t.Context()) == nil
		})
		requireDelivery(t, s.Client)
		require.Equal(t, 1, strings.Count(s.Output(), "--name EventId --type Keyword"))
	})
	t.Run("with a clash", func(t *testing.T) {
		namespace, server := c.neighbour(t)
		requireRefusal(t, server(forbidding("OperatorService/")...), "search-attribute create")
		_, err := testkit.Temporal(t, c.temporalAddress).OperatorService().AddSearchAttributes(t.Context(), &operatorservice.AddSearchAttributesRequest{
			Namespace: namespace, SearchAttributes: map[string]enums.IndexedValueType{"TenantId": enums.INDEXED_VALUE_TYPE_INT},
		})
		require.NoError(t, err)
		requireRefusal(t, server("--temporal-address", c.temporalAddress), "TenantId of the Temporal namespace "+namespace+" has the type Int")
		requireRefusal(t, server(forbidding("OperatorService/")...), "TenantId of the Temporal namespace "+namespace+" has another type")
	})
	requireRefusal(t, server(forbidding("/RegisterNamespace")...), "run: temporal operator namespace create --namespace "+namespace+"\n")
	requireRefusal(t, server(forbidding("OperatorService/")...), "run: temporal operator search-attribute create --namespace "+namespace+
		" --name TenantId --type Keyword --name EndpointId --type Keyword --name EventType --type Keyword\n")

	// Two that may register the attributes race to do so. Once they exist, a worker needs no operator's rights.
	first, second := server("--temporal-address", c.temporalAddress), server("--temporal-address", c.temporalAddress)
	launch(t, first, second)
	awaitReady(t, first, second)
	require.NoError(t, server(forbidding("OperatorService/")...).Start(t.Context()))

	tenant, delivery := requireDelivery(t, first.Client)
	temporal := testkit.Temporal(t, c.temporalAddress)
	testkit.Eventually(t, "the attributes find the workflow", func() bool {
		found, _ := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{
			Namespace: namespace, Query: "TenantId = '" + tenant.ID + "' AND EndpointId = '" + delivery.EndpointID + "' AND EventType = 'a'",
		})
		return len(found.GetExecutions()) == 1 && found.GetExecutions()[0].GetExecution().GetWorkflowId() == delivery.WorkflowID
	})
}

func (c *cluster) testSecuredTemporal(t *testing.T) {
	const apiKey = "the-key-of-this-front"
	_, server := c.neighbour(t)
	cert, key, clients := clientCertificate(t)
	byKey := func(r *http.Request) codes.Code {
		if r.Header.Get("Authorization") != "Bearer "+apiKey {
			return codes.Unauthenticated
		}
		// Temporal Cloud grants a key its rights by namespace, and the health check names none.
		if strings.HasPrefix(r.URL.Path, "/grpc.health.") {
			return codes.PermissionDenied
		}
		return codes.OK
	}
	waits := func(why string, args ...string) {
		s := server(args...)
		launch(t, s)
		testkit.AwaitOutput(t, s.Process, why)
		require.Equal(t, http.StatusServiceUnavailable, status(t, s.Client, "/readyz"))
		require.Zero(t, s.Stop())
	}
	delivers := func(args ...string) {
		s := server(args...)
		require.NoError(t, s.Start(t.Context()))
		requireDelivery(t, s.Client)
		require.Zero(t, s.Stop())
		require.NotContains(t, s.Output(), apiKey)
	}

	address, roots := c.front(t, nil, byKey)
	waits("certificate signed by unknown authority", address, "--temporal-tls")
	waits("not other.test", address, roots, "--temporal-tls-server-name=other.test")
	requireRefusal(t, server(address, roots, "--temporal-api-key=another"), "check --temporal-namespace and --temporal-api-key")
	delivers(address, roots, "--temporal-api-key="+apiKey)

	address, roots = c.front(t, clients, func(*http.Request) codes.Code { return codes.OK })
	waits("waiting for Temporal", address, roots)
	requireRefusal(t, server(address, roots, cert), "--temporal-tls-key")
	delivers(address, roots, cert, key)
}
