package dashboard

import (
	"net/http"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// verdict tells a reader in plain words where a delivery stands.
type verdict struct {
	Tone, Headline, Detail string
	// Scheduled is set if the time of the next attempt is known.
	Scheduled bool
}

func explain(d service.DeliveryDetail) verdict {
	var last domain.Attempt
	if n := len(d.Attempts); n > 0 {
		last = d.Attempts[n-1]
	}
	switch d.Status {
	case domain.Succeeded:
		return verdict{Tone: "good", Headline: "The receiver answered " + outcomeOf(last).Text + " in " + elapsed(last.Duration) + "."}
	case domain.Failed:
		return explainFailed(d, last)
	default:
		return explainPending(d, last)
	}
}

func explainFailed(d service.DeliveryDetail, last domain.Attempt) verdict {
	reason := d.FailureReason.Explain()
	switch {
	case d.FailureReason == domain.TransformFailed && !d.ContentErased:
		return verdict{Tone: "bad", Headline: sentence(d.TransformError), Detail: "Nothing was sent. Mend it in the endpoint's form, where you can preview this event, and then redeliver."}
	case d.FailureReason == domain.Erased || d.FailureReason == domain.TransformFailed:
		return verdict{Tone: "bad", Headline: reason}
	case d.FailureReason == domain.EndpointDisabled && !d.ContentErased:
		return verdict{Tone: "bad", Headline: reason, Detail: "Once it is enabled, you can redeliver this."}
	case d.FailureReason != domain.Exhausted:
		return verdict{Tone: "bad", Headline: reason, Detail: advice(last.Cause())}
	case d.IsTest():
		reason = "A test event gets one attempt."
	}
	return verdict{Tone: "bad", Headline: sentence(last.Error), Detail: strings.TrimSpace(advice(last.Cause()) + " " + reason)}
}

func explainPending(d service.DeliveryDetail, last domain.Attempt) verdict {
	switch {
	case d.Endpoint.Refusing():
		return verdict{Tone: "warn", Headline: "Waiting for the endpoint to be enabled."}
	case d.Endpoint.Status == domain.Disabled:
		return verdict{Tone: "warn", Headline: "Waiting for the endpoint's cooldown to end."}
	case d.Endpoint.Paused && (d.Tries > 0 || d.WaitsForSlot()):
		return verdict{Tone: "busy", Headline: "Waiting for the endpoint to be resumed.", Detail: "Waiting uses up no attempt."}
	case d.Tries > 0:
		return verdict{Tone: "warn", Headline: sentence(last.Error), Detail: advice(last.Cause()), Scheduled: true}
	case !d.WaitsForSlot():
		return verdict{Tone: "busy", Headline: "Sending now.", Detail: "The outcome appears here as soon as the receiver answers."}
	case d.Endpoint.Held() && !d.IsAwaited():
		return verdict{Tone: "warn", Headline: "Held until the receiver answers again.", Detail: "It then goes by itself. Waiting uses up no attempt."}
	default:
		return verdict{Tone: "busy", Headline: "Waiting for its turn.", Detail: "Waiting uses up no attempt."}
	}
}

var kindAdvice = map[domain.ErrorKind]string{
	domain.KindTimeout: "Answer with a 2xx first and do slow work afterwards, or raise the endpoint's timeout.",
	domain.KindDNS:     "Check the spelling of the host, and that it has a public DNS record.",
	domain.KindConnect: "Check that the receiver is running, and that its port is open to the internet.",
	domain.KindTLS:     "Check that the certificate is current, names this host and comes with its full chain, and that the endpoint has any client certificate or private CA that it needs.",
	domain.KindBlocked: "Give the endpoint a URL with a public address.",
}

// advice names the usual cause of a failed attempt.
func advice(c domain.Cause) string {
	switch code := c.StatusCode; {
	case code/100 == 2:
		return "Have the receiver read the whole request before it answers."
	case c.Kind != domain.KindStatus:
		return kindAdvice[c.Kind]
	case code == 0:
		return "Check the endpoint's OAuth settings."
	case code/100 == 3:
		return "Give the endpoint the final URL."
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return "Check that the receiver has the current signing secret, and that the endpoint sends any credentials it expects."
	case code == http.StatusNotFound || code == http.StatusMethodNotAllowed || code == http.StatusGone:
		return "Check that the URL's path is right and accepts POST."
	case code == http.StatusRequestEntityTooLarge:
		return "Raise the receiver's limit on the size of a request."
	case code == http.StatusBadGateway || code == http.StatusServiceUnavailable || code == http.StatusGatewayTimeout:
		return "The receiver, or a gateway before it, is down or overloaded."
	case code == http.StatusTooManyRequests:
		return "Set a rate limit on the endpoint to send more slowly."
	default:
		return "Its response, or its own log, should say why."
	}
}
