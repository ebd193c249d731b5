package rig

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/ports"
)

// The keys that a Server runs with. They protect nothing.
const (
	AdminKey      = "rig-admin-key-for-loopback-only"
	EncryptionKey = "cmlnLWVuY3J5cHRpb24ta2V5LWZvci1sb29wYmFjayE="
)

const startPatience = 2 * time.Minute

// Server is "hookline serve" on ports of its own, which it keeps across restarts.
type Server struct {
	// Process is the latest one started.
	*Process
	// Client calls the API with the admin key.
	Client

	// Command is the binary and its command. It, Args and Env may be changed between starts.
	Command, Args, Env []string
	DataDir            string
	TemporalAddress    string
	TemporalUI         string
	listen, uiListen   string
}

// NewServer prepares a server that gets args beside its addresses and data folder.
func NewServer(binary, dataDir string, args ...string) (*Server, error) {
	s := &Server{Command: []string{binary, "serve"}, Args: args, Env: []string{"HOOKLINE_ADMIN_KEY=" + AdminKey}, DataDir: dataDir}
	for _, address := range []*string{&s.listen, &s.TemporalAddress, &s.uiListen} {
		at, err := ports.Free()
		if err != nil {
			return nil, err
		}
		*address = at.String()
	}
	s.Client, s.TemporalUI = Client{URL: "http://" + s.listen, Key: AdminKey}, "http://"+s.uiListen
	return s, nil
}

// UsePostgres puts the server on a database, and launches the "hookline temporal" that it then needs, on the one at temporalURL.
func (s *Server) UsePostgres(databaseURL, temporalURL string, temporalArgs ...string) (temporal *Process, err error) {
	s.Args = append(s.Args, "--database-url", databaseURL, "--encryption-key", EncryptionKey, "--temporal-address", s.TemporalAddress)
	args := []string{"temporal", "--database-url", temporalURL, "--temporal-listen", s.TemporalAddress, "--temporal-ui-listen", s.uiListen}
	return Launch(nil, s.Command[0], append(args, temporalArgs...)...)
}

// Launch starts the process and does not wait for it.
func (s *Server) Launch() error {
	args := []string{"--data-dir", s.DataDir, "--listen", s.listen, "--temporal-listen", s.TemporalAddress, "--temporal-ui-listen", s.uiListen}
	process, err := Launch(s.Env, s.Command[0], slices.Concat(s.Command[1:], args, s.Args)...)
	if err == nil {
		s.Process = process
	}
	return err
}

// AwaitReady waits until /readyz answers 200.
func (s *Server) AwaitReady(ctx context.Context) error {
	ready := false
	Until(ctx, startPatience, func() bool {
		select {
		case <-s.Exited():
			return true
		default:
			reply, err := s.Do(ctx, http.MethodGet, "/readyz", nil)
			ready = err == nil && reply.Status == http.StatusOK
			return ready
		}
	})
	if !ready {
		s.Kill()
		return fmt.Errorf("the server did not become ready:\n%s", s.Output())
	}
	return nil
}

// Start is Launch and AwaitReady.
func (s *Server) Start(ctx context.Context) error {
	if err := s.Launch(); err != nil {
		return err
	}
	return s.AwaitReady(ctx)
}
