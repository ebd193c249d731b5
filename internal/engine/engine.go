// Package engine runs the Temporal server and its UI inside this process. It is the only
// package that imports the server, which keeps the builds and tests of all others quick.
package engine

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"time"

	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/temporal"

	"github.com/hookline/hookline/internal/ports"
)

const (
	clusterName = "active"
	// stopPatience bounds the wait for the server to stop. All it has acknowledged is in its database by then.
	stopPatience = 3 * time.Second
)

// Config says where the engine listens and what it keeps.
type Config struct {
	Listen, UIListen netip.AddrPort
	Namespace        string
	// Retention is how long finished workflows stay.
	Retention time.Duration
	Log       *slog.Logger
}

// Address is where a client on this machine reaches the server.
func (c Config) Address() string { return ports.Reachable(c.Listen) }

// UIURL is where a browser on this machine reaches the UI.
func (c Config) UIURL() string { return "http://" + ports.Reachable(c.UIListen) }

// Engine is a running server and UI.
type Engine struct {
	server temporal.Server
	stopUI func()
	log    *logger
	pools  []io.Closer
}

// storage is the two databases of a server.
type storage struct {
	main, visibility *config.SQL
	shards           int32
	settings         dynamicconfig.StaticClient
	options          []temporal.ServerOption
	// pools are closed at the stop, which folds SQLite's logs back into its files. The server never closes them.
	pools []io.Closer
}

func start(ctx context.Context, cfg Config, s storage) (*Engine, error) {
	if err := createNamespace(s.main, cfg); err != nil {
		return nil, fmt.Errorf("creating the Temporal namespace: %w", err)
	}
	e := &Engine{log: newLogger(cfg.Log), pools: s.pools}
	services, hosts, err := placeServices(cfg.Listen)
	if err != nil {
		return nil, err
	}
	// The variable is meant for Hookline's traces. The server would add dozens of its own spans to each delivery, or refuse to start.
	_ = os.Unsetenv("OTEL_TRACES_EXPORTER")
	e.server, err = temporal.NewServer(append(s.options,
		temporal.WithConfig(serverConfig(s, services, cfg.Address())),
		temporal.ForServices(temporal.DefaultServices),
		temporal.WithStaticHosts(hosts),
		temporal.WithLogger(e.log),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithDynamicConfigClient(s.settings),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
	)...)
	if err == nil {
		err = e.server.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting Temporal: %w", err)
	}
	e.stopUI = startUI(cfg, cfg.Address())
	if err := updateNamespace(ctx, cfg.Address(), cfg); err != nil && ctx.Err() == nil {
		cfg.Log.Warn("cannot update Temporal's namespace", "error", err)
	}
	e.log.audible.Store(true)
	return e, nil
}

// Stop shuts the UI and the server down.
func (e *Engine) Stop() {
	e.log.audible.Store(false)
	e.stopUI()
	stopped := make(chan struct{})
	go func() {
		_ = e.server.Stop()
		close(stopped)
	}()
	select {
	case <-stopped:
	case <-time.After(stopPatience):
	}
	for _, pool := range e.pools {
		_ = pool.Close()
	}
}

// placeServices gives the inner services free loopback ports. With static hosts there is no membership gossip to listen for.
func placeServices(frontend netip.AddrPort) (map[string]config.Service, map[primitives.ServiceName]static.Hosts, error) {
	services, hosts := map[string]config.Service{}, map[primitives.ServiceName]static.Hosts{}
	place := func(name primitives.ServiceName, at netip.AddrPort) {
		services[string(name)] = config.Service{RPC: config.RPC{GRPCPort: int(at.Port()), BindOnIP: at.Addr().String()}}
		hosts[name] = static.SingleLocalHost(ports.Reachable(at))
	}
	place(primitives.FrontendService, frontend)
	for _, name := range []primitives.ServiceName{primitives.HistoryService, primitives.MatchingService, primitives.WorkerService} {
		at, err := ports.Free()
		if err != nil {
			return nil, nil, err
		}
		place(name, at)
	}
	return services, hosts, nil
}

func serverConfig(s storage, services map[string]config.Service, address string) *config.Config {
	return &config.Config{
		Global: config.Global{Membership: config.Membership{BroadcastAddress: "127.0.0.1"}},
		Persistence: config.Persistence{
			DefaultStore: "main", VisibilityStore: "visibility", NumHistoryShards: s.shards,
			DataStores: map[string]config.DataStore{"main": {SQL: s.main}, "visibility": {SQL: s.visibility}},
		},
		ClusterMetadata: &cluster.Config{
			FailoverVersionIncrement: 10, MasterClusterName: clusterName, CurrentClusterName: clusterName,
			ClusterInformation: map[string]cluster.ClusterInformation{clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: address}},
		},
		DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
		Services:            services,
		PublicClient:        config.PublicClient{HostPort: address},
	}
}
