package egress

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// ErrOurs marks a failure on Hookline's side before anything was sent. It is not the receiver's attempt.
var ErrOurs = errors.New("the request could not leave")

// failure is an error that has its words for the log.
type failure struct {
	kind    domain.ErrorKind
	problem string
	// mayBeTheProxy says that a broken proxy would look the same.
	mayBeTheProxy bool
	// mayBeOfUs says that a proxy which admits no request of ours would look the same.
	mayBeOfUs bool
}

func (f *failure) Error() string { return f.problem }

func answered(ctx context.Context, got answer, want reading) Reply {
	status, header := got.head.status, got.head.header
	reply := Reply{StatusCode: status, Body: asText(got.body, header, want.bytes)}
	if status/100 == 2 && got.unsent == nil {
		return reply
	}
	reply.Kind, reply.Problem = domain.KindStatus, strings.TrimSpace(fmt.Sprintf("The receiver answered %d %s", status, http.StatusText(status)))
	switch location := header.Get("Location"); {
	case got.unsent != nil && ctx.Err() != nil:
		reply.Kind, reply.Problem = domain.KindTimeout, reply.Problem+", but did not take the whole body in time"
	case got.unsent != nil:
		reply.Kind, reply.Problem = domain.KindConnect, reply.Problem+", but hung up before it had the whole body"
	case location != "" && status/100 == 3:
		reply.Problem += " with Location: " + location + " (redirects are not followed)"
	}
	reply.RetryAfter = retryAfter(header.Get("Retry-After"), time.Now())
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

// isOurs includes a machine that is out of descriptors or memory. A lookup keeps only the text of such an error.
func isOurs(err error) bool {
	op, _ := errors.AsType[*net.OpError](err)
	lookup, _ := errors.AsType[*net.DNSError](err)
	return errors.Is(err, ErrOurs) || slices.ContainsFunc([]error{syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM}, func(lack error) bool {
		return op != nil && op.Op == "dial" && errors.Is(err, lack) || lookup != nil && strings.HasSuffix(lookup.Err, lack.Error())
	})
}

func classify(ctx context.Context, err error) (Reply, error) {
	failed := func(kind domain.ErrorKind, format string, args ...any) (Reply, error) {
		return Reply{Kind: kind, Problem: fmt.Sprintf(format, args...)}, nil
	}
	op, _ := errors.AsType[*net.OpError](err)
	known, _ := errors.AsType[*failure](err)
	_, isDNS := errors.AsType[dnsError](err)
	switch {
	case errors.Is(err, ErrOurs):
		return Reply{}, err
	case isOurs(err):
		return Reply{}, fmt.Errorf("%w: %w", ErrOurs, err)
	case known != nil:
		return failed(known.kind, "%s", known.problem)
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
	case isAlert(err):
		return failed(domain.KindTLS, "The TLS handshake failed: %v", withoutAddresses(err))
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return failed(domain.KindConnect, "The receiver closed the connection without answering")
	}
	return failed(domain.KindConnect, "The connection failed: %v", withoutAddresses(err))
}

// isAlert reports whether the other side has ended TLS with a reason.
func isAlert(err error) bool {
	op, _ := errors.AsType[*net.OpError](err)
	return op != nil && op.Op == "remote error"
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
