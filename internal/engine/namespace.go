package engine

import (
	"context"
	"maps"
	"slices"
	"time"

	namespacepb "go.temporal.io/api/namespace/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/server/common/config"
	sqliteschema "go.temporal.io/server/schema/sqlite"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/types/known/durationpb"
)

const eventColumn, eventAttribute = "Keyword04", "EventId"

// createNamespace writes the namespace before the server starts, so that it is usable at once.
// The helper lives in the server's SQLite package, but works through any SQL plugin.
func createNamespace(db *config.SQL, cfg Config) error {
	namespace, err := sqliteschema.NewNamespaceConfig(clusterName, cfg.Namespace, false, nil)
	if err != nil {
		return err
	}
	// The helper would pick columns at random, and the visibility file indexes Keyword02 and Keyword04.
	namespace.Detail.Config.CustomSearchAttributeAliases = map[string]string{"Keyword01": "TenantId", "Keyword02": "EndpointId", "Keyword03": "EventType", eventColumn: eventAttribute}
	namespace.Detail.Config.Retention = durationpb.New(cfg.Retention)
	return sqliteschema.CreateNamespaces(db, namespace)
}

// updateNamespace applies a retention that was changed after the namespace was made, and adds the attribute that an earlier release lacked.
func updateNamespace(ctx context.Context, address string, cfg Config) error {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy(), grpc.WithDefaultCallOptions(grpc.WaitForReady(true)))
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	frontend := workflowservice.NewWorkflowServiceClient(conn)
	described, err := frontend.DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: cfg.Namespace})
	if err != nil {
		return err
	}
	change := &namespacepb.NamespaceConfig{WorkflowExecutionRetentionTtl: durationpb.New(cfg.Retention)}
	aliases := described.GetConfig().GetCustomSearchAttributeAliases()
	if aliases[eventColumn] == "" && !slices.Contains(slices.Collect(maps.Values(aliases)), eventAttribute) {
		change.CustomSearchAttributeAliases = map[string]string{eventColumn: eventAttribute}
	} else if described.GetConfig().GetWorkflowExecutionRetentionTtl().AsDuration() == cfg.Retention {
		return nil
	}
	_, err = frontend.UpdateNamespace(ctx, &workflowservice.UpdateNamespaceRequest{Namespace: cfg.Namespace, Config: change})
	return err
}
