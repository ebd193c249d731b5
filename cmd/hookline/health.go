package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/hookline/hookline/internal/ports"
)

// healthTimeout is longer than the server's own checks, so that its reason gets printed.
const healthTimeout = 5 * time.Second

type healthCommand struct {
	Listen            string `default:"${listen}" help:"The address that serve listens on."`
	Temporal          bool   `env:"-" help:"Check the temporal command instead, at --temporal-ui-listen."`
	TemporalUIListen  string `name:"temporal-ui-listen" default:"${temporalUIListen}" help:"The address of that command's UI."`
	TemporalNamespace string `default:"default" help:"That command's namespace."`
}

func (c healthCommand) Run(ctx context.Context) error {
	flag, address, path := "--listen", c.Listen, "/readyz"
	if c.Temporal {
		// The UI asks the server for this, so it covers both.
		flag, address, path = "--temporal-ui-listen", c.TemporalUIListen, "/api/v1/namespaces/"+url.PathEscape(c.TemporalNamespace)
	}
	at, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return fmt.Errorf("%q is no address (%w); give %s as host:port", address, err, flag)
	}
	target := ports.Reachable(ports.OfAddress(at))
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+target+path, nil)
	if err != nil {
		return err
	}
	// A transport of its own ignores HTTP_PROXY.
	reply, err := (&http.Client{Transport: &http.Transport{}, Timeout: healthTimeout}).Do(request)
	if err != nil {
		return fmt.Errorf("nothing answers at %s; start the server, or give its address in %s: %w", target, flag, err)
	}
	defer func() { _ = reply.Body.Close() }()
	if reply.StatusCode != http.StatusOK {
		var problem struct{ Error string }
		_ = json.NewDecoder(io.LimitReader(reply.Body, 4<<10)).Decode(&problem) // The status will do.
		return fmt.Errorf("not ready: %s", cmp.Or(problem.Error, reply.Status))
	}
	fmt.Println("ready")
	return nil
}
