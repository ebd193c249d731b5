package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/hookline/hookline/internal/profile"
)

const (
	tolerance = 5 * time.Minute
	// maxReceived allows for a profile that spells a 1 MiB event longer.
	maxReceived = 8 << 20
)

// receiver prints each request and whether its signature holds.
type receiver struct {
	profile *profile.Profile
	secret  string
	// onVerified, if set, runs after a good request has been printed.
	onVerified func()
}

func (rc *receiver) serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{Handler: rc, ReadTimeout: 30 * time.Second}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxReceived))
	verdict := "Signature not checked: no --secret was given."
	if err == nil && rc.secret != "" {
		verdict, err = "Signature verified.", rc.check(r.Header, body)
	}
	if err != nil {
		verdict = "REJECTED: " + err.Error()
		http.Error(w, err.Error(), http.StatusUnauthorized)
	}
	var out strings.Builder
	fmt.Fprintf(&out, "\n%s %s\n", r.Method, r.RequestURI)
	for _, name := range slices.Sorted(maps.Keys(r.Header)) {
		fmt.Fprintf(&out, "%s: %s\n", name, strings.Join(r.Header[name], ", "))
	}
	fmt.Fprintf(&out, "\n%s\n\n%s\n", body, verdict)
	// One write keeps concurrent requests apart, and a sender's escape codes must not reach the terminal.
	fmt.Print(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, out.String()))
	if err == nil && rc.onVerified != nil {
		rc.onVerified()
	}
}

func (rc *receiver) check(header http.Header, body []byte) error {
	signedAt, err := rc.profile.Check(header, body, rc.secret)
	if err == nil && !signedAt.IsZero() && time.Since(signedAt).Abs() > tolerance {
		return errors.New("the timestamp is more than 5 minutes from this machine's clock")
	}
	return err
}
