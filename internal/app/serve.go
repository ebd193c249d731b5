package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"

	"github.com/hookline/hookline/api"
	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/datadir"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/engine"
	"github.com/hookline/hookline/internal/mail"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/tracing"
	"github.com/hookline/hookline/worker"
)

const (
	readyTimeout = 2 * time.Second
	// drainTimeout is how long requests under way get at shutdown.
	drainTimeout = 10 * time.Second
)

// Running is a process that has become ready.
type Running struct {
	Service *service.Service
	// URL is where this machine reaches the API. The Temporal fields are empty where they are unknown.
	URL, TemporalAddress, TemporalUI string
	// OpenTemporalUI is the embedded server's own UI, which has no login.
	OpenTemporalUI string
}

// process is one run of serve.
type process struct {
	opts    Options
	log     *slog.Logger
	running Running
	// closers run in reverse order at the end.
	closers []func()

	routes     atomic.Pointer[http.Handler]
	temporal   client.Client
	temporalUI http.Handler
	ready      atomic.Bool
}

// Serve runs the service until ctx ends, and then lets the work in flight finish. It calls onReady once.
func Serve(ctx context.Context, opts Options, onReady func(Running)) error {
	stopProfile, err := startCPUProfile(opts.CPUProfile)
	if err != nil {
		return err
	}
	go paceGC(ctx)
	p := &process{opts: opts, log: opts.Logger(), closers: []func(){stopProfile}}
	defer func() {
		for _, closer := range slices.Backward(p.closers) {
			closer()
		}
	}()
	err = p.run(ctx, func() {
		p.ready.Store(true)
		onReady(p.running)
	})
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

func (p *process) run(ctx context.Context, ready func()) error {
	o := &p.opts
	egressConfig, egressErr := o.config(p.log)
	profiles, profilesErr := profile.Load(o.Profiles, Version)
	temporalOptions, temporalErr := o.temporalOptions(p.log)
	mailServer, mailErr := mail.NewServer(o.SMTPURL, o.MailFrom, egressConfig.Roots)
	auditRetention, auditErr := o.auditRetention()
	if err := cmp.Or(o.check(), auditErr, egressErr, profilesErr, temporalErr, mailErr); err != nil {
		return err
	}
	if err := p.lockDataDir(); err != nil {
		return err
	}
	listener, err := ports.Listen("--listen", o.Listen)
	if err != nil {
		return err
	}
	stopHTTP := p.serveHTTP(listener)
	defer stopHTTP()
	p.running = Running{URL: "http://" + ports.Reachable(ports.Of(listener)), TemporalAddress: o.TemporalAddress, TemporalUI: o.TemporalUIURL}
	var engineConfig engine.Config
	embedded := o.DatabaseURL == "" && o.TemporalAddress == ""
	if embedded {
		if engineConfig, err = o.engineConfig(p.log); err != nil {
			return err
		}
		p.running.TemporalAddress, p.running.OpenTemporalUI = engineConfig.Address(), engineConfig.UIURL()
	}
	if err := p.openTemporalUI(temporalOptions); err != nil {
		return err
	}

	tracer := tracing.Start(ctx, Version, p.log)
	p.closers = append(p.closers, tracer.Stop)
	parts := service.Config{
		Profiles: profiles, Guard: egressConfig.Guard, Metrics: metrics.New(), Tracer: tracer, Log: p.log, Mail: mailServer != nil,
		RequestRate: o.RequestRate, StrictTypes: o.StrictEventTypes, Embeddable: len(o.EmbedOrigin) > 0,
	}
	if err := p.openStore(ctx, &parts); err != nil {
		return err
	}
	if o.Role == "api" {
		ready()
		<-ctx.Done()
		return nil
	}
	if embedded {
		e, err := engine.StartSQLite(ctx, engineConfig, o.DataDir)
		if err != nil {
			return err
		}
		p.closers = append(p.closers, e.Stop)
		temporalOptions.ConnectionOptions.DialOptions = []grpc.DialOption{grpc.WithChainUnaryInterceptor(limitReports())}
	}
	temporalOptions.HostPort = p.running.TemporalAddress
	if p.temporal, err = client.NewLazyClient(temporalOptions); err != nil {
		return err
	}
	p.closers = append(p.closers, p.temporal.Close)
	// New requests stop at once, while attempts in flight may take their whole timeout.
	defer context.AfterFunc(ctx, stopHTTP)()
	return worker.Run(ctx, worker.Config{
		Temporal: p.temporal, Namespace: o.TemporalNamespace, Store: parts.Store, Service: p.running.Service, Core: p.running.Service.Core(),
		Pruner: retention.Pruner{
			Store: parts.Store, Profiles: profiles, Core: p.running.Service.Core(), AuditRetention: auditRetention,
			Aside: aside.New(metrics.LoopRetention, parts.Metrics, p.log),
		},
		Egress: egress.New(egressConfig), Metrics: parts.Metrics, Log: p.log,
		Mailer: mail.Mailer{Store: parts.Store, Server: mailServer, Metrics: parts.Metrics, Log: p.log}, DeliveryURL: p.deliveryURL,
		Alone: o.DatabaseURL == "", Embedded: embedded, Direct: o.FirstAttempt == "direct",
	}, ready)
}

func (p *process) lockDataDir() error {
	if p.opts.DatabaseURL != "" {
		return nil
	}
	dir := datadir.Dir(p.opts.DataDir)
	if err := dir.Create(); err != nil {
		return fmt.Errorf("cannot create the data folder (%w); choose another with --data-dir", err)
	}
	unlock, err := dir.Lock()
	if err == nil {
		p.closers = append(p.closers, unlock)
	}
	return err
}

// openStore opens the service, and with it the routes: publishing needs no Temporal.
func (p *process) openStore(ctx context.Context, parts *service.Config) (err error) {
	o, open := p.opts, openEmbedded
	if o.DatabaseURL != "" {
		open = openShared
	}
	p.running.Service, err = open(ctx, o, parts)
	if parts.Store != nil {
		p.closers = append(p.closers, func() { _ = parts.Store.Close() })
	}
	if err != nil {
		return err
	}
	p.runUntilTheEnd(ctx, func(ctx context.Context) { parts.Store.KeepScrubbed(ctx, p.log) })
	p.runUntilTheEnd(ctx, p.running.Service.EncryptionKeys().Run)
	p.routes.Store(new(api.New(api.Config{
		Service: p.running.Service, Metrics: parts.Metrics, Tracer: parts.Tracer, Log: p.log, Version: Version, PublicURL: o.PublicURL,
		Temporal: p.temporalUI, SendsMail: parts.Mail, EmbedOrigins: o.EmbedOrigin,
		TemporalUI: o.TemporalUIURL, Namespace: o.TemporalNamespace, MetricsOnly: o.Role == "worker",
	})))
	return nil
}

// runUntilTheEnd runs a loop that outlasts ctx, since requests and attempts go on during a shutdown.
func (p *process) runUntilTheEnd(ctx context.Context, loop func(context.Context)) {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	running.Go(func() { loop(ctx) })
	p.closers = append(p.closers, running.Wait, stop)
}

func (p *process) serveHTTP(listener net.Listener) (stop func()) {
	p.routes.Store(new(http.Handler))
	server := &http.Server{
		Handler: api.AtRoot(p.opts.PublicURL, api.Probes(func() http.Handler { return *p.routes.Load() }, p.checkReady)),
		// A client that trickles its request must not hold a connection, or a share of the memory for bodies, for long.
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      90 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(p.log.Handler(), slog.LevelWarn),
	}
	go func() { _ = server.Serve(lingering{listener}) }()
	return sync.OnceFunc(func() {
		ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
		defer cancel()
		if server.Shutdown(ctx) != nil {
			_ = server.Close()
		}
	})
}

func (p *process) checkReady(ctx context.Context) error {
	noTemporal := domain.Errorf(domain.Unavailable, "Temporal is not available yet; events are accepted and wait for it")
	if !p.ready.Load() {
		return noTemporal
	}
	if err := p.running.Service.Ping(ctx); err != nil || p.temporal == nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	// Temporal Cloud refuses a call that names no namespace, such as the health check.
	if _, err := p.temporal.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: p.opts.TemporalNamespace}); err != nil {
		return noTemporal
	}
	return nil
}
