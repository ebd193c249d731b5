package dashboard

import (
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type deliveryView struct {
	*frame
	service.DeliveryDetail
	Path, EndpointPath string
	// SeenAs is the event's ID in the profile's spelling.
	SeenAs      string
	Verdict     verdict
	WorkflowURL string
	// Payload is the body, where the page needs it.
	Payload     []byte
	Transformed bool
	// Behind is the delivery that this one waits for at an ordered endpoint.
	Behind *domain.Delivery
}

func showDelivery(v *visit) error {
	d, err := v.scope.Delivery(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	path := v.deliveryPath(d.ID)
	view := deliveryView{
		frame: v.frame(d.EventType, "deliveries", path), DeliveryDetail: d, Verdict: explain(d),
		Path: path, EndpointPath: v.endpointPath(d.EndpointID), SeenAs: v.scope.Profile.SpellEventID(d.EventID),
	}
	if d.MayHaveWorkflow() {
		view.WorkflowURL = v.workflowURL(domain.DeliveryWorkflowID(d.ID))
	}
	if d.Status == domain.Pending && d.Endpoint.Controls.Ordered {
		activity, err := v.scope.Activity(v.r.Context(), d.EndpointID, domain.Now())
		if err != nil {
			return err
		}
		if activity.Head != nil && activity.Head.ID != d.ID {
			view.Behind = activity.Head
		}
	}
	// Unless a transformation makes it, the payload never changes. It can be a megabyte.
	view.Transformed = !d.TransformedAt.IsZero() || !d.Endpoint.Controls.Transform.IsZero()
	if !v.polling() || view.Transformed {
		view.Payload = d.Body
	}
	slices.Reverse(view.Attempts)
	return v.render("delivery", view)
}

func downloadPayload(v *visit) error {
	d, err := v.scope.DeliveryAsOf(v.r.Context(), v.id(), v.query("attempt"))
	if err == nil && d.ContentErased {
		return domain.Errorf(domain.NotFound, "the event's content has been erased")
	}
	if err == nil && d.Body == nil {
		return domain.Errorf(domain.NotFound, "the endpoint's transformation has made no body for this delivery")
	}
	if err == nil {
		v.download(d.ID+".json", d.Body)
	}
	return err
}

func redeliverOne(v *visit) error {
	d, err := v.scope.Delivery(v.r.Context(), v.id())
	if err == nil {
		_, err = v.scope.Redeliver(v.r.Context(), service.Redelivery{EndpointID: d.EndpointID, DeliveryID: d.ID})
	}
	if err != nil {
		return err
	}
	return v.done(v.deliveryPath(d.ID), "Redelivery queued.")
}
