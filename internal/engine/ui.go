package engine

import (
	"net"
	"strings"

	uiserver "github.com/temporalio/ui-server/v2/server"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	uioptions "github.com/temporalio/ui-server/v2/server/server_options"
)

func startUI(cfg Config, temporalAddress string) (stop func()) {
	ui := uiserver.NewServer(uioptions.WithConfigProvider(&uiconfig.Config{
		TemporalGRPCAddress: temporalAddress,
		// The UI joins host and port with a bare colon, so an IPv6 host must bring its brackets.
		Host:             strings.TrimSuffix(net.JoinHostPort(cfg.UIListen.Addr().String(), ""), ":"),
		Port:             int(cfg.UIListen.Port()),
		EnableUI:         true,
		DefaultNamespace: cfg.Namespace,
		// Without this the UI calls an outside host.
		DisableNewsFetch: true,
		HideLogs:         true,
		// It is served over plain http, where a browser would drop a Secure cookie and every action would fail.
		CORS: uiconfig.CORS{CookieInsecure: true},
	}))
	go func() {
		if err := ui.Start(); err != nil {
			cfg.Log.Error("the Temporal UI stopped", "error", err)
		}
	}()
	return ui.Stop
}
