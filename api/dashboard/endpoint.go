package dashboard

import (
	"net/url"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// logPageSize is shorter than a full page, because the log is one part of an endpoint's page.
const logPageSize = 20

type endpointView struct {
	*frame
	Endpoint   domain.Endpoint
	Path       string
	Policy     domain.Policy
	Activity   service.Activity
	Chart      chart
	Log        deliveryLog
	OverlapEnd time.Time
	HealthURL  string
}

func showEndpoint(v *visit) error {
	e, err := v.scope.Endpoint(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	return v.renderEndpoint(e)
}

func (v *visit) renderEndpoint(e domain.Endpoint) (err error) {
	ctx, now, path := v.r.Context(), domain.Now(), v.endpointPath(e.ID)
	f := v.frame(e.URL, "endpoints", path)
	f.defaults["test"] = url.Values{"type": {v.scope.TestType(e)}}
	f.defaults["replay"] = url.Values{"since": {now.Add(-domain.Day).Format(wallClock)}}
	f.defaults["redeliver"] = url.Values{"pending": {"on"}}
	f.defaults["rotate"] = url.Values{"overlap": {"24h"}}
	view := endpointView{frame: f, Endpoint: e, Path: path, Policy: v.scope.Profile.Policy().With(e.Controls)}

	span := spanNamed(v.query("span"))
	if view.Activity, err = v.scope.Activity(ctx, e.ID, span.start(now)); err != nil {
		return err
	}
	view.Chart = drawChart(span, now, view.Activity.Hours)

	query := service.DeliveryQuery{EndpointID: e.ID, Status: v.query("status")}
	if view.Log, err = v.deliveryLog(f, query, logPageSize, nil); err != nil {
		return err
	}
	if view.OverlapEnd, err = v.scope.OverlapEnd(e); err != nil {
		return err
	}
	if e.MayHaveHealthWorkflow() {
		view.HealthURL = v.workflowURL(domain.HealthWorkflowID(e.ID))
	}
	return v.render("endpoint", view)
}
