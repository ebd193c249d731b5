package rig

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/ports"
)

// ErrNotInstalled means that a program which a test needs is missing.
var ErrNotInstalled = errors.New("is not installed")

// Daemon is another project's server, on loopback.
type Daemon struct {
	// Process is the latest one started.
	*Process
	// URL is how to reach it.
	URL          string
	address, dir string
	command      []string
}

// StartPgBouncer puts a pooler in the mode, "transaction" or "session", before every database of a server. URL is the server's, with the pooler's address.
func StartPgBouncer(ctx context.Context, serverURL, mode string, poolSize int) (*Daemon, error) {
	server, err := url.Parse(serverURL)
	if err != nil {
		return nil, err
	}
	d, err := newDaemon("pgbouncer")
	if err != nil {
		return nil, err
	}
	host, port, _ := net.SplitHostPort(d.address)
	settings := fmt.Sprintf("[databases]\n* = host=%s port=%s user=%s\n[pgbouncer]\nlisten_addr = %s\nlisten_port = %s\nunix_socket_dir =\n"+
		"auth_type = any\npool_mode = %s\ndefault_pool_size = %d\nmax_client_conn = 500\nlog_connections = 0\nlog_disconnections = 0\n",
		server.Hostname(), server.Port(), server.User.Username(), host, port, mode, poolSize)
	if os.Geteuid() == 0 {
		settings += "user = nobody\n"
	}
	server.Host = d.address
	d.URL = server.String()
	return d, d.startWith(ctx, settings)
}

// StartSquid starts a proxy with the given rules of access.
func StartSquid(ctx context.Context, rules ...string) (*Daemon, error) {
	d, err := newDaemon("squid")
	if err != nil {
		return nil, err
	}
	// The name keeps its shared memory apart from that of other Squids.
	d.URL, d.command = "http://"+d.address, append(d.command, "-N", "-d1", "-n", "hookline"+rand.Text()[:8], "-f")
	return d, d.startWith(ctx, strings.Join(append([]string{
		"http_port " + d.address, "visible_hostname proxy.test", "pid_filename none", "cache deny all", "access_log none", "cache_log /dev/null",
		"netdb_filename none", "pinger_enable off", "hosts_file none", "dns_nameservers 127.0.0.1", "udp_incoming_address 127.0.0.1",
		"shutdown_lifetime 0 seconds", "max_filedescriptors 1024",
	}, rules...), "\n")+"\n")
}

func newDaemon(program string) (*Daemon, error) {
	path, err := exec.LookPath(program)
	if err != nil {
		// Debian keeps them off an ordinary user's PATH.
		if path, err = exec.LookPath("/usr/sbin/" + program); err != nil {
			return nil, fmt.Errorf("%s %w", program, ErrNotInstalled)
		}
	}
	at, err := ports.Free()
	if err != nil {
		return nil, err
	}
	return &Daemon{address: at.String(), command: []string{path}}, nil
}

func (d *Daemon) startWith(ctx context.Context, settings string) (err error) {
	if d.dir, err = os.MkdirTemp("", "hookline-daemon-"); err != nil {
		return err
	}
	path := filepath.Join(d.dir, "settings")
	d.command = append(d.command, path)
	if err = os.WriteFile(path, []byte(settings), 0o600); err == nil {
		err = d.Start(ctx)
	}
	if err != nil {
		d.Remove()
	}
	return err
}

// Start starts the server again, and waits until it takes connections.
func (d *Daemon) Start(ctx context.Context) (err error) {
	if d.Process, err = Launch(nil, d.command[0], d.command[1:]...); err != nil {
		return err
	}
	if !Until(ctx, 30*time.Second, func() bool {
		conn, err := net.Dial("tcp", d.address)
		return err == nil && conn.Close() == nil
	}) {
		return fmt.Errorf("%s did not start:\n%s", d.command[0], d.Output())
	}
	return nil
}

// Remove ends the server and deletes its files.
func (d *Daemon) Remove() {
	if d.Process != nil {
		d.Terminate()
		d.Wait(3 * time.Second)
	}
	_ = os.RemoveAll(d.dir)
}
