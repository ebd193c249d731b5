package egress

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/hookline/hookline/internal/domain"
)

var (
	errProxyLogin = fmt.Errorf("%w refused the credentials in --proxy", ErrProxy)
	// errNoTunnel is joined to a refusal that may concern tunnels alone, and not the address.
	errNoTunnel = errors.New("no tunnel")

	// squidOnTheReceiver are the errors by which Squid reports the far side. Its others are about itself.
	squidOnTheReceiver = []string{
		"ERR_CONNECT_FAIL", "ERR_DNS_FAIL", "ERR_INVALID_RESP", "ERR_READ_ERROR", "ERR_READ_TIMEOUT", "ERR_SECURE_CONNECT_FAIL", "ERR_WRITE_ERROR", "ERR_ZERO_SIZE_OBJECT",
	}
)

// judgeTunnel says whose fault a proxy's refusal of a tunnel is. Only what it reports of the receiver counts against that.
func judgeTunnel(reply replyHead) error {
	verdict, status := signedVerdict(reply), reply.status
	answered := fmt.Sprint("it answered ", status)
	switch {
	case verdict != nil:
	case status == http.StatusProxyAuthRequired || status == http.StatusUnauthorized:
		return errProxyLogin
	case status == http.StatusForbidden:
		verdict = forbidden(answered)
	case status == http.StatusTooManyRequests || reply.header.Get("Retry-After") != "":
		return fmt.Errorf("%w is overloaded: %s", ErrProxy, answered)
	case status/100 == 5 && status != http.StatusNotImplemented:
		unreached := unreachable(status, answered)
		unreached.mayBeTheProxy = true
		return unreached
	default:
		verdict = fmt.Errorf("%w opens no tunnel: %s", ErrProxy, answered)
	}
	if status == http.StatusProxyAuthRequired || status == http.StatusTooManyRequests || status/100 == 5 && status != http.StatusNotImplemented {
		return verdict
	}
	return tunnelRefusal{verdict}
}

// tunnelRefusal reads like its verdict, and is an errNoTunnel too.
type tunnelRefusal struct{ error }

func (r tunnelRefusal) Unwrap() []error { return []error{r.error, errNoTunnel} }

// signedVerdict reads the headers in which Smokescreen and Squid give their reasons. It returns nil if there is none.
func signedVerdict(reply replyHead) error {
	if reason := domain.Printable(reply.header.Get("X-Smokescreen-Error"), 300); reason != "" {
		switch {
		case strings.Contains(reason, "role cannot be determined"):
			return fmt.Errorf("%w does not know Hookline: %s", ErrProxy, reason)
		case reply.status == http.StatusProxyAuthRequired:
			return denied(reason)
		case reply.status == http.StatusBadGateway || reply.status == http.StatusGatewayTimeout:
			return unreachable(reply.status, reason)
		}
		return fmt.Errorf("%w failed: %s", ErrProxy, reason)
	}
	reason, _, _ := strings.Cut(domain.Printable(reply.header.Get("X-Squid-Error"), 300), " ")
	switch {
	case reason == "":
		return nil
	case reason == "ERR_CACHE_ACCESS_DENIED":
		return errProxyLogin
	case reason == "ERR_ACCESS_DENIED":
		return forbidden(reason)
	case slices.Contains(squidOnTheReceiver, reason):
		return unreachable(reply.status, reason)
	}
	return fmt.Errorf("%w failed: %s", ErrProxy, reason)
}

func denied(reason string) *failure {
	return &failure{kind: domain.KindBlocked, problem: "Nothing was sent: the operator's proxy denies this address: " + reason}
}

// forbidden is a denial that does not say whether it is of the address or of Hookline.
func forbidden(reason string) *failure {
	f := denied(reason)
	f.mayBeOfUs = true
	return f
}

// hostsToDoubt is how many hosts a proxy must forbid in a row before it counts as shutting Hookline out.
const hostsToDoubt = 3

// denials keeps a mistake in the proxy's rules from failing the deliveries of every tenant.
type denials struct {
	mu sync.Mutex
	// hosts have been forbidden since the proxy last let a request through.
	hosts []string
}

// note takes the end of a request, and returns its error or the proxy's fault in place of it.
func (d *denials) note(host string, err error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if known, _ := errors.AsType[*failure](err); err == nil {
		d.hosts = nil
	} else if known != nil && known.mayBeOfUs {
		if len(d.hosts) < hostsToDoubt && !slices.Contains(d.hosts, host) {
			d.hosts = append(d.hosts, host)
		}
		if len(d.hosts) == hostsToDoubt {
			return fmt.Errorf("%w has forbidden every address of late; check that its rules admit this machine", ErrProxy)
		}
	}
	return err
}

func unreachable(status int, reason string) *failure {
	kind := domain.KindConnect
	if status == http.StatusGatewayTimeout {
		kind = domain.KindTimeout
	}
	return &failure{kind: kind, problem: "The proxy could not reach the receiver: " + reason}
}
