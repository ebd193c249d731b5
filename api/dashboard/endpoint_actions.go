package dashboard

import (
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func (v *visit) setStatus(status domain.EndpointStatus) error {
	_, err := v.scope.UpdateEndpoint(v.r.Context(), v.id(), service.EndpointChange{Status: domain.Some(status)})
	return err
}

func (v *visit) backToEndpoint(message string) error { return v.done(v.endpointPath(v.id()), message) }

func disableEndpoint(v *visit) error {
	if err := v.setStatus(domain.Disabled); err != nil {
		return err
	}
	return v.backToEndpoint("Endpoint disabled.")
}

func enableEndpoint(v *visit) error {
	if err := v.setStatus(domain.Active); err != nil {
		return err
	}
	return v.backToEndpoint("Endpoint enabled.")
}

func recoverEndpoint(v *visit) error {
	n, err := v.scope.Recover(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	return v.backToEndpoint("Endpoint enabled. " + requeued(n))
}

func (v *visit) setPaused(paused bool, message string) error {
	if _, err := v.scope.UpdateEndpoint(v.r.Context(), v.id(), service.EndpointChange{Paused: domain.Some(paused)}); err != nil {
		return err
	}
	return v.backToEndpoint(message)
}

func pauseEndpoint(v *visit) error { return v.setPaused(true, "Endpoint paused.") }

func resumeEndpoint(v *visit) error { return v.setPaused(false, "Endpoint resumed.") }

func requeued(n int64) string {
	if n == 0 {
		return "There was nothing to redeliver."
	}
	return count(n, "delivery is", "deliveries are") + " being redelivered."
}

func redeliver(v *visit) error {
	var n int64
	period, err := v.period()
	if err == nil {
		n, err = v.scope.Redeliver(v.r.Context(), service.Redelivery{EndpointID: v.id(), Period: period, Pending: v.field("pending") != ""})
	}
	if err != nil {
		return v.reject("redeliver", err, showEndpoint)
	}
	return v.backToEndpoint(requeued(n))
}

func redeliverNow(v *visit) error {
	n, err := v.scope.Redeliver(v.r.Context(), service.Redelivery{EndpointID: v.id(), Pending: true})
	if err != nil {
		return err
	}
	return v.backToEndpoint(requeued(n))
}

func replay(v *visit) error {
	var r delivery.Replaying
	period, err := v.period()
	if err == nil {
		r, err = v.scope.Replay(v.r.Context(), v.id(), period)
	}
	switch {
	case err != nil:
		return v.reject("replay", err, showEndpoint)
	case r.Counting:
		return v.backToEndpoint("The replay has started. The filter has many events to read, and those that match appear below as they are queued.")
	case r.Queued == 0:
		return v.backToEndpoint("Nothing to replay: the endpoint has a delivery for every matching event of that period.")
	default:
		return v.backToEndpoint(count(r.Queued, "event is", "events are") + " queued.")
	}
}

// sendTest leads to the delivery's page, which shows the outcome as it arrives.
func sendTest(v *visit) error {
	d, err := v.scope.SendTest(v.r.Context(), v.id(), v.field("type"))
	if err != nil {
		return v.reject("test", err, showEndpoint)
	}
	return v.redirect(v.deliveryPath(d.ID))
}

func (v *visit) revealSigningSecret(title, secret string) {
	v.revealed = &revelation{Title: title, Value: secret, Note: "Copy it now: it is shown only once. If you lose it, rotate it."}
	if v.scope.Profile.Secret.Readable {
		v.revealed.Note = "Your receiver needs it to verify requests. You can reveal it again on this page."
	}
}

func revealSecret(v *visit) error {
	secret, err := v.scope.Secret(v.r.Context(), v.id())
	if err != nil {
		return err
	}
	v.revealSigningSecret("Signing secret", secret)
	return showEndpoint(v)
}

func rotateSecret(v *visit) error {
	var secret string
	overlap, err := v.duration("overlap")
	if err == nil {
		secret, err = v.scope.RotateSecret(v.r.Context(), v.id(), v.field("secret"), overlap)
	}
	if err != nil {
		return v.reject("rotate", err, showEndpoint)
	}
	if v.scope.Profile.PublicKey(secret) != "" {
		return v.backToEndpoint("Key rotated. Give the receiver the new public key.")
	}
	v.revealSigningSecret("Secret rotated. Here is the new one", secret)
	return showEndpoint(v)
}
