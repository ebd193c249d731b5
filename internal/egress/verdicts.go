package egress

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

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
		verdict = denied(answered)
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
		return denied(reason)
	case slices.Contains(squidOnTheReceiver, reason):
		return unreachable(reply.status, reason)
	}
	return fmt.Errorf("%w failed: %s", ErrProxy, reason)
}

func denied(reason string) *failure {
	return &failure{kind: domain.KindBlocked, problem: "Nothing was sent: the operator's proxy denies this address: " + reason}
}

func unreachable(status int, reason string) *failure {
	kind := domain.KindConnect
	if status == http.StatusGatewayTimeout {
		kind = domain.KindTimeout
	}
	return &failure{kind: kind, problem: "The proxy could not reach the receiver: " + reason}
}
