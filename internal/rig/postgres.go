package rig

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/hookline/hookline/internal/ports"
)

const settingsFile = "postgresql.auto.conf"

// Postgres is a throwaway PostgreSQL server on loopback.
type Postgres struct {
	// URL names its postgres database, as a superuser.
	URL      string
	bin, dir string
	port     uint16
}

// StartPostgres creates and starts a server with the given settings, such as "fsync=off".
func StartPostgres(settings ...string) (*Postgres, error) {
	p, err := newPostgres()
	if err != nil {
		return nil, err
	}
	if err := p.create(settings); err != nil {
		p.Remove()
		return nil, err
	}
	return p, nil
}

// newPostgres picks a port and makes an empty folder.
func newPostgres() (*Postgres, error) {
	initdb, err := exec.LookPath("initdb")
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); err != nil && len(found) > 0 {
		initdb = found[len(found)-1]
	} else if err != nil {
		return nil, fmt.Errorf("PostgreSQL %w; install the postgresql package, or set HOOKLINE_TEST_DATABASE_URL", ErrNotInstalled)
	}
	// The PATH may have links to only some of the programs.
	if initdb, err = filepath.EvalSymlinks(initdb); err != nil {
		return nil, err
	}
	at, err := ports.Free()
	if err != nil {
		return nil, err
	}
	p := &Postgres{URL: "postgres://hookline@" + at.String() + "/postgres?sslmode=disable", bin: filepath.Dir(initdb), port: at.Port()}
	if p.dir, err = os.MkdirTemp("", "hookline-postgres-"); err != nil {
		return nil, err
	}
	return p, handOver(p.dir)
}

// handOver gives a file to the user that the server runs as.
func handOver(path string) error {
	if os.Geteuid() == 0 {
		if out, err := exec.Command("chown", "nobody", path).CombinedOutput(); err != nil {
			return fmt.Errorf("chown: %w: %s", err, out)
		}
	}
	return nil
}

// PutFile writes a file in the server's data folder.
func (p *Postgres) PutFile(name string, content []byte) error {
	path := filepath.Join(p.dir, name)
	return errors.Join(os.WriteFile(path, content, 0o600), handOver(path))
}

func (p *Postgres) address() string { return fmt.Sprint("127.0.0.1:", p.port) }

func (p *Postgres) create(settings []string) error {
	if err := p.run("initdb", "--auth=trust", "--username=hookline", "--encoding=UTF8", "--no-locale", "--no-sync"); err != nil {
		return err
	}
	settings = append(settings, fmt.Sprint("port=", p.port), "listen_addresses='127.0.0.1'", "unix_socket_directories=''", "max_connections=300")
	if err := p.PutFile(settingsFile, []byte(strings.Join(settings, "\n")+"\n")); err != nil {
		return err
	}
	return p.Start()
}

// run drops root, which PostgreSQL refuses to run as.
func (p *Postgres) run(program string, args ...string) error {
	words := append([]string{filepath.Join(p.bin, program), "-D", p.dir}, args...)
	if os.Geteuid() == 0 {
		words = append([]string{"runuser", "-u", "nobody", "--"}, words...)
	}
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = p.dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", program, err, out)
	}
	return nil
}

// Start starts the server again, and waits for it.
func (p *Postgres) Start() error {
	return p.run("pg_ctl", "start", "--wait", "--timeout=120", "--log", filepath.Join(p.dir, "server.log"))
}

// Stop drops every connection and stops the server.
func (p *Postgres) Stop() error { return p.run("pg_ctl", "stop", "--wait", "--mode=fast") }

func (p *Postgres) crash() error { return p.run("pg_ctl", "stop", "--wait", "--mode=immediate") }

// Remove ends the server and deletes its files.
func (p *Postgres) Remove() {
	_ = p.crash()
	_ = os.RemoveAll(p.dir)
}

// NewDatabase creates an empty database on the server at serverURL. drop removes it, and those that Temporal made beside it.
func NewDatabase(ctx context.Context, serverURL string) (databaseURL string, drop func(), err error) {
	parsed, err := url.Parse(serverURL)
	if err != nil {
		return "", nil, err
	}
	run := func(statement string) error { return execute(context.WithoutCancel(ctx), serverURL, statement) }
	name := "hookline_" + strings.ToLower(rand.Text()[:12])
	parsed.Path = "/" + name
	return parsed.String(), func() {
		for _, suffix := range DatabaseSuffixes {
			_ = run("DROP DATABASE IF EXISTS " + name + suffix + " WITH (FORCE)")
		}
	}, run("CREATE DATABASE " + name)
}
