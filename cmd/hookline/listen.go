package main

import (
	"context"
	"fmt"

	"github.com/hookline/hookline/internal/app"
	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/profile"
)

type listenCommand struct {
	Listen   string `default:"127.0.0.1:9000" help:"Address to listen on."`
	Profile  string `default:"standard" help:"Profile whose signature to check."`
	Profiles string `placeholder:"DIR" help:"Folder of extra profiles."`
	Secret   string `placeholder:"SECRET" help:"The endpoint's secret, or its Ed25519 public key. Without it, requests are printed and not checked."`
}

func (c listenCommand) Run(ctx context.Context) error {
	profiles, err := profile.Load(c.Profiles, app.Version)
	if err != nil {
		return err
	}
	p, err := profiles.Get(c.Profile)
	if err != nil {
		return err
	}
	if c.Secret != "" {
		if err := p.AcceptVerifying(c.Secret); err != nil {
			return fmt.Errorf("--%w", err)
		}
	}
	listener, err := ports.Listen("--listen", c.Listen)
	if err != nil {
		return err
	}
	fmt.Printf("Listening on http://%s for %s webhooks.\n", ports.Reachable(ports.Of(listener)), p.Name)
	return (&receiver{profile: p, secret: c.Secret}).serve(ctx, listener)
}
