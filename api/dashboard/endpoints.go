package dashboard

import (
	"net/url"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type endpointsView struct {
	*frame
	Endpoints []service.Watched
	Pager     pager
}

func listEndpoints(v *visit) error {
	list, err := v.scope.WatchEndpoints(v.r.Context(), v.page())
	if err != nil {
		return err
	}
	f := v.frame("Endpoints", "endpoints", v.base()+"/endpoints")
	if f.System() {
		f.Title = "Notices"
	}
	if len(v.scope.Catalog.Entries) == 0 {
		f.defaults["add"] = url.Values{"eventTypes": {"*"}}
	}
	if f.MayManage {
		if err := v.offerPreview(f, domain.Endpoint{}); err != nil {
			return err
		}
	}
	return v.render("endpoints", endpointsView{frame: f, Endpoints: list.Items, Pager: pagerOf(f, v.page(), list)})
}

func createEndpoint(v *visit) error {
	change, err := v.endpointChange()
	if err != nil {
		return v.reject("add", err, listEndpoints)
	}
	e, secret, err := v.scope.CreateEndpoint(v.r.Context(), change, v.field("secret"))
	if err != nil {
		return v.reject("add", err, listEndpoints)
	}
	// A chat service checks no signature, and a public key stands on the page.
	if e.Controls.Transform.Preset.IsChat() || e.Controls.PublicKey != "" {
		return v.done(v.endpointPath(e.ID), "Endpoint added. Send it a test event.")
	}
	v.revealSigningSecret("Endpoint added. Here is its signing secret", secret)
	return v.renderEndpoint(e)
}

type editView struct {
	*frame
	Endpoint domain.Endpoint
	Path     string
}

func editEndpoint(v *visit) error {
	if err := v.scope.MayManage(); err != nil {
		return err
	}
	e, err := v.scope.Endpoint(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	path := v.endpointPath(e.ID)
	f := v.frame("Edit endpoint", "endpoints", path+"/edit")
	f.defaults["edit"] = endpointValues(e)
	f.defaults["edit"].Set("eventId", v.query("eventId"))
	if err := v.offerPreview(f, e); err != nil {
		return err
	}
	return v.render("endpoint-edit", editView{frame: f, Endpoint: e, Path: path})
}

func updateEndpoint(v *visit) error {
	e, err := v.scope.Endpoint(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	change, err := v.endpointChange()
	if err == nil {
		// Setting either needs the scopes of the event types, which a key that edits something else may lack.
		change.URL.Set = change.URL.Value != e.URL
		change.EventTypes.Set = !slices.Equal(slices.Sorted(slices.Values(change.EventTypes.Value)), slices.Sorted(slices.Values(e.EventTypes)))
		_, err = v.scope.UpdateEndpoint(v.r.Context(), e.ID, change)
	}
	if err != nil {
		return v.reject("edit", err, editEndpoint)
	}
	return v.done(v.endpointPath(e.ID), "Changes saved. They apply from the next attempt, but a retry keeps the body that it had.")
}

func deleteEndpoint(v *visit) error {
	if _, err := v.scope.DeleteEndpoint(v.r.Context(), v.id()); err != nil {
		return err
	}
	return v.done(v.base()+"/endpoints", "Endpoint deleted.")
}
