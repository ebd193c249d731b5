package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/app"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/service"
)

const (
	demoTenant = "demo"
	// demoLabel marks the endpoint that a later run of the demo takes over.
	demoLabel = "The demo's local receiver"
	demoType  = "invoice.paid"
	demoData  = `{"invoiceId":"inv_1001","amount":4200,"currency":"EUR"}`
)

type demoCommand struct {
	app.Options
}

func (c demoCommand) Run(ctx context.Context) error {
	c.Dev = true
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// The receiver outlives ctx, so that attempts in flight at shutdown still find it.
	lasting, stopReceiver := context.WithCancel(context.WithoutCancel(ctx))
	defer stopReceiver()
	var demoErr error
	err := app.Serve(ctx, c.Options, func(r app.Running) {
		printBanner(c.Options, r)
		if demoErr = c.start(lasting, r); demoErr != nil {
			stop()
		}
	})
	return errors.Join(err, demoErr)
}

func (c demoCommand) start(ctx context.Context, r app.Running) error {
	listener, err := ports.Listen("the demo's receiver", "127.0.0.1:0")
	if err != nil {
		return err
	}
	if _, _, err := r.Service.PutTenant(ctx, service.Operator, demoTenant, service.TenantChange{Name: domain.Some("Demo")}); err != nil {
		return err
	}
	sc, err := r.Service.Tenant(ctx, service.Operator, demoTenant)
	if err != nil {
		return err
	}
	secret, endpointErr := demoEndpoint(ctx, sc, "http://"+ports.Of(listener).String()+"/webhooks")
	key, keyErr := demoKey(ctx, sc)
	link, linkErr := r.Service.OperatorLink(ctx)
	if err := cmp.Or(endpointErr, keyErr, linkErr); err != nil {
		return err
	}
	rc := &receiver{profile: sc.Profile, secret: secret, onVerified: sync.OnceFunc(func() {
		fmt.Println("\nSee it (this link signs you in):")
		printRow("Dashboard", cmp.Or(c.PublicURL, r.URL)+dashboard.LinkPath(link.Value))
		printRow("Temporal UI", r.TemporalUI)
		fmt.Printf("\nSend another:\n  curl %s/api/v1/tenants/%s/events -H 'Authorization: Bearer %s' -d '{\"type\":%q,\"data\":%s}'\n",
			r.URL, demoTenant, key, demoType, demoData)
		fmt.Println("\nPress Ctrl-C to stop.")
	})}
	go func() { _ = rc.serve(ctx, listener) }()
	fmt.Printf("\nPublishing %s for the tenant %q. Its receiver gets:\n", demoType, demoTenant)
	_, err = sc.Publish(ctx, service.EventInput{Type: demoType, Data: []byte(demoData)})
	return err
}

// demoEndpoint points the demo's endpoint at this run's receiver, and returns its secret.
func demoEndpoint(ctx context.Context, sc *service.Scope, url string) (string, error) {
	ch := service.EndpointChange{
		URL: domain.Some(url), EventTypes: domain.Some([]string{"*"}), Description: domain.Some(demoLabel),
		Status: domain.Some(domain.Active), Paused: domain.Some(false), Filter: domain.Null[string](),
	}
	endpoints, err := sc.AllEndpoints(ctx)
	if err != nil {
		return "", err
	}
	i := slices.IndexFunc(endpoints, func(e domain.Endpoint) bool { return e.Description == demoLabel })
	if i < 0 {
		_, secret, err := sc.CreateEndpoint(ctx, ch, "")
		return secret, err
	}
	if _, err := sc.UpdateEndpoint(ctx, endpoints[i].ID, ch); err != nil {
		return "", err
	}
	return sc.Secret(ctx, endpoints[i].ID)
}

// demoKey replaces the last run's key, which cannot be read back.
func demoKey(ctx context.Context, sc *service.Scope) (string, error) {
	const name = "The demo's curl line"
	keyring, err := sc.Keys()
	if err != nil {
		return "", err
	}
	keys, err := keyring.List(ctx, domain.Page{Limit: domain.MaxPageSize})
	for _, k := range keys.Items {
		if k.Name == name && err == nil {
			err = keyring.Revoke(ctx, k.ID)
		}
	}
	if err != nil {
		return "", err
	}
	made, err := keyring.Create(ctx, domain.Key{Name: name, Scopes: []string{domain.ScopePublish}})
	return made.Token, err
}
