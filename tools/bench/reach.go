package main

import (
	"net/http"

	"github.com/hookline/hookline/internal/rig"
)

// withSettings measures what a change to every endpoint costs, in the mode where it shows most.
func withSettings(measure, settings string) func(*bench) error {
	return func(b *bench) error {
		in, err := b.start(direct, plainEndpoints, "/")
		if err != nil {
			return err
		}
		path := in.lanes[0].path + "/endpoints"
		endpoints, err := rig.All[rig.Endpoint](b.ctx, in.server.Client, path+"?")
		for i := 0; i < len(endpoints) && err == nil; i++ {
			_, err = rig.Call[struct{}](b.ctx, in.server.Client, http.MethodPatch, path+"/"+endpoints[i].ID, settings)
		}
		if err != nil {
			return err
		}
		rate, _, err := in.sustain(direct.lead)
		if err == nil {
			b.addRate(measure, rate, b.sustainedRate[direct], "sustained", 0)
		}
		return err
	}
}
