package egress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

func answered(resp *http.Response, body []byte) Reply {
	reply := Reply{StatusCode: resp.StatusCode, Body: body}
	if resp.StatusCode/100 == 2 {
		return reply
	}
	reply.Kind = domain.KindStatus
	reply.Problem = strings.TrimSpace(fmt.Sprintf("The receiver answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode)))
	if location := resp.Header.Get("Location"); location != "" && resp.StatusCode/100 == 3 {
		reply.Problem += " with Location: " + location + " (redirects are not followed)"
	}
	reply.RetryAfter = retryAfter(resp.Header.Get("Retry-After"), time.Now())
	return reply
}

// retryAfter reads seconds or an HTTP date. Nonsense gives zero.
func retryAfter(hint string, now time.Time) time.Duration {
	// Digits beyond the range parse as the largest value, which is what they mean.
	if seconds, err := strconv.ParseUint(hint, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) && strings.Trim(hint, "0123456789") == "" {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(hint); err == nil {
		return max(at.Sub(now), 0)
	}
	return 0
}

func classify(ctx context.Context, err error, handshakeFailed bool) (Reply, error) {
	failed := func(kind domain.ErrorKind, format string, args ...any) (Reply, error) {
		return Reply{Kind: kind, Problem: fmt.Sprintf(format, args...)}, nil
	}
	op, _ := errors.AsType[*net.OpError](err)
	_, isDNS := errors.AsType[dnsError](err)
	switch {
	case errors.Is(err, ErrOurs):
		return Reply{}, err
	case op != nil && op.Op == "dial" && (errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)):
		return Reply{}, fmt.Errorf("%w: %w", ErrOurs, err)
	case errors.Is(err, errBlocked):
		return failed(domain.KindBlocked, "Nothing was sent: %v", errBlocked)
	case isDNS:
		if lookup, ok := errors.AsType[*net.DNSError](err); ok {
			// The full text names our own name server, which is not the tenant's to see.
			return failed(domain.KindDNS, "The host name did not resolve: %s", lookup.Err[strings.LastIndex(lookup.Err, ": ")+1:])
		}
		return failed(domain.KindDNS, "The host name did not resolve: %v", err)
	case ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) || op != nil && op.Timeout():
		return failed(domain.KindTimeout, "The receiver did not answer in time")
	case handshakeFailed || op != nil && op.Op == "remote error":
		return failed(domain.KindTLS, "The TLS handshake failed: %v", withoutAddresses(err))
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return failed(domain.KindConnect, "The receiver closed the connection without answering")
	}
	return failed(domain.KindConnect, "The connection failed: %v", withoutAddresses(err))
}

// withoutAddresses drops the part of a network error that names our own address or the proxy's.
func withoutAddresses(err error) error {
	for {
		op, ok := errors.AsType[*net.OpError](err)
		if !ok {
			return err
		}
		err = op.Err
	}
}
