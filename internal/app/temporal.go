package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/engine"
	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/temporalui"
)

func (o EngineOptions) engineConfig(log *slog.Logger) (cfg engine.Config, err error) {
	cfg = engine.Config{Namespace: o.TemporalNamespace, Log: log}
	if cfg.Retention, err = o.retention(); err != nil {
		return cfg, err
	}
	// Both servers end the process with a trace when their port is taken, so the ports are tried first.
	if cfg.Listen, err = ports.Check("--temporal-listen", o.TemporalListen); err != nil {
		return cfg, err
	}
	if cfg.UIListen, err = ports.Check("--temporal-ui-listen", o.TemporalUIListen); err == nil && cfg.UIListen.Port() == cfg.Listen.Port() {
		err = errors.New("Temporal and its UI cannot share a port; change --temporal-ui-listen") //nolint:staticcheck // A name.
	}
	return cfg, err
}

func (o Options) temporalOptions(log *slog.Logger) (options client.Options, err error) {
	options = client.Options{Namespace: o.TemporalNamespace, Logger: sdkLog{log.With("component", "temporal-sdk")}}
	if o.TemporalAddress == "" {
		return options, nil
	}
	if o.TemporalAPIKey != "" {
		options.Credentials = client.NewAPIKeyStaticCredentials(o.TemporalAPIKey)
	}
	options.ConnectionOptions.TLS, err = o.temporalTLS(log)
	return options, err
}

// openTemporalUI readies the UI that the dashboard serves, in a process that has a dashboard and knows where Temporal is.
func (p *process) openTemporalUI(options client.Options) error {
	o, r := p.opts, &p.running
	if o.Role == "worker" || r.TemporalAddress == "" {
		return nil
	}
	cfg := temporalui.Config{Address: r.TemporalAddress, Namespace: o.TemporalNamespace, TLS: options.ConnectionOptions.TLS, Path: dashboard.Root(o.PublicURL) + dashboard.TemporalPath}
	if options.Credentials != nil {
		cfg.APIKey = o.TemporalAPIKey
	}
	ui, err := temporalui.New(cfg)
	if err != nil {
		return fmt.Errorf("cannot set up the Temporal UI: %w", err)
	}
	p.temporalUI, p.closers = ui, append(p.closers, ui.Close)
	r.TemporalUI = cmp.Or(o.TemporalUIURL, cmp.Or(o.PublicURL, r.URL)+dashboard.TemporalPath+"/")
	return nil
}

// deliveryURL is relative where the dashboard's address is unknown, which works in the UI that the dashboard serves.
func (p *process) deliveryURL(tenantID, deliveryID string) string {
	base := p.opts.PublicURL
	if base == "" && p.opts.Dev && p.opts.Role == "all" {
		base = p.running.URL
	}
	return base + dashboard.DeliveryPath(tenantID, deliveryID)
}

// sdkLog quietens the SDK, which reports every failed attempt of a receiver's as an error of its own.
type sdkLog struct{ to *slog.Logger }

func (sdkLog) Debug(string, ...any)               {}
func (l sdkLog) Info(message string, args ...any) { l.to.Debug(message, args...) }
func (l sdkLog) Warn(message string, args ...any) { l.to.Debug(message, args...) }

func (l sdkLog) Error(message string, args ...any) {
	if message != "Activity error." {
		l.to.Error(message, args...)
	}
}

// TemporalOptions are the flags of the temporal command.
type TemporalOptions struct {
	DatabaseURL   string `name:"database-url" required:"" placeholder:"URL" help:"Hookline's PostgreSQL database. Temporal's two are created beside it."`
	HistoryShards int32  `default:"16" help:"History shards. The number is fixed at the first start."`
	EngineOptions
	LogOptions
}

// ServeTemporal runs the Temporal server and its UI on PostgreSQL until ctx ends. It calls onReady once.
func ServeTemporal(ctx context.Context, o TemporalOptions, onReady func(Running)) error {
	cfg, err := o.engineConfig(o.Logger())
	if err != nil {
		return err
	}
	if o.HistoryShards < 1 {
		return errors.New("--history-shards must be 1 or more")
	}
	go paceGC(ctx)
	err = engine.ServePostgres(ctx, cfg, o.DatabaseURL, o.HistoryShards, func() {
		onReady(Running{TemporalAddress: cfg.Address(), TemporalUI: cfg.UIURL()})
	})
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
