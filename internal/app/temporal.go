package app

import (
	"context"
	"errors"
	"log/slog"

	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/engine"
	"github.com/hookline/hookline/internal/ports"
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
	options.ConnectionOptions.TLS, err = o.temporalTLS()
	return options, err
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
	e, err := engine.StartPostgres(ctx, cfg, o.DatabaseURL, o.HistoryShards)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	defer e.Stop()
	onReady(Running{TemporalAddress: cfg.Address(), TemporalUI: cfg.UIURL()})
	<-ctx.Done()
	return nil
}
