package rig

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Pair is a PostgreSQL primary and its synchronous standby, behind one address, as a hosted service has them.
type Pair struct {
	// Link is that address.
	*Link
	Primary, Standby *Postgres
}

// StartPair starts both servers with the given settings.
func StartPair(settings ...string) (_ *Pair, err error) {
	p := &Pair{}
	if p.Primary, err = StartPostgres(append(settings, "synchronous_standby_names='*'")...); err != nil {
		return nil, err
	}
	if p.Standby, err = newPostgres(); err == nil {
		err = p.Standby.follow(p.Primary)
	}
	if err == nil {
		p.Link, err = NewLink(p.Primary.URL, 0)
	}
	if err != nil {
		p.Remove()
		return nil, err
	}
	return p, nil
}

// Swap crashes the primary, promotes the standby, and brings the old primary back as its standby. The address still leads there.
func (p *Pair) Swap() error {
	if err := errors.Join(p.Primary.crash(), p.Standby.run("pg_ctl", "promote", "--wait")); err != nil {
		return err
	}
	p.Primary, p.Standby = p.Standby, p.Primary
	return p.Standby.follow(p.Primary)
}

// Repoint sends new connections to the present primary.
func (p *Pair) Repoint() { p.moveTo(p.Primary.address()) }

// Remove ends both servers and deletes their files.
func (p *Pair) Remove() {
	if p.Link != nil {
		p.Close()
	}
	for _, server := range []*Postgres{p.Standby, p.Primary} {
		if server != nil {
			server.Remove()
		}
	}
}

// follow replaces the files of a server that is not running with a copy of the primary's, and starts it as a standby.
func (p *Postgres) follow(primary *Postgres) error {
	entries, err := os.ReadDir(p.dir)
	for _, entry := range entries {
		err = errors.Join(err, os.RemoveAll(filepath.Join(p.dir, entry.Name())))
	}
	if err != nil {
		return err
	}
	if err := p.run("pg_basebackup", "--dbname", primary.URL, "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"); err != nil {
		return err
	}
	settings, err := os.ReadFile(filepath.Join(p.dir, settingsFile))
	if err = errors.Join(err, p.PutFile(settingsFile, fmt.Appendf(settings, "port=%d\n", p.port))); err != nil {
		return err
	}
	return p.Start()
}
