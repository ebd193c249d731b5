// Package app puts Hookline's parts together for each command.
package app

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/hookline/hookline/api"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/profile"
)

// Options are the flags of serve and demo.
type Options struct {
	DataDir               string   `default:"./hookline-data" placeholder:"DIR" help:"Folder of the embedded databases and generated keys (./hookline-data)."`
	Listen                string   `default:"${listen}" help:"Address of the API and dashboard."`
	PublicURL             string   `name:"public-url" placeholder:"URL" help:"Address at which browsers reach the dashboard, for its links. It may have a path."`
	EmbedOrigin           []string `placeholder:"ORIGIN" help:"Let a site, such as https://app.example.com, show tenants' pages in a frame. Repeatable."`
	AdminKey              string   `placeholder:"KEY" help:"The operator's bearer key. Generated at first start if left out."`
	EncryptionKey         string   `placeholder:"KEY" help:"Base64 of 32 bytes, which encrypts credentials. Generated at first start if left out."`
	PreviousEncryptionKey string   `placeholder:"KEY" help:"The key that --encryption-key replaces. Needed until the log says that it is not."`
	AuditRetention        string   `default:"365d" help:"How long the audit log keeps an entry; 0 keeps it for ever."`
	Profiles              string   `placeholder:"DIR" help:"Folder of extra profiles."`
	StrictEventTypes      bool     `help:"Refuse event types that are not in the catalog."`
	RequestRate           int      `default:"10000" help:"Requests a second that one key may send to one process; 0 lifts every rate limit."`
	FirstAttempt          string   `enum:"workflow,direct" default:"workflow" help:"workflow gives each delivery a Temporal workflow. direct is several times faster: only a failure or a redelivery gets one."`
	CPUProfile            string   `name:"cpu-profile" placeholder:"FILE" help:"Write a CPU profile of the whole run, for go tool pprof."`

	EgressOptions  `group:"Egress"`
	MailOptions    `group:"Mail"`
	EngineOptions  `group:"Embedded Temporal"`
	ClusterOptions `group:"Cluster"`
	LogOptions     `group:"Logging"`
}

// EgressOptions say where requests may go and how.
type EgressOptions struct {
	Dev          bool     `help:"Allow loopback receivers, and http to them."`
	AllowNetwork []string `placeholder:"CIDR" help:"Allow receivers in a private network. Repeatable."`
	AllowHTTP    bool     `name:"allow-http" help:"Allow plain http."`
	CAFile       string   `name:"ca-file" placeholder:"FILE" help:"Roots, in PEM or DER, to trust beside the system's."`
	Proxy        string   `placeholder:"URL" help:"Send every request through this http or https proxy."`
}

// MailOptions say how tenants' contacts are told of trouble.
type MailOptions struct {
	SMTPURL  string `name:"smtp-url" placeholder:"URL" help:"Mail server, as smtp://user:password@host:587 or smtps://. Without it no mail is sent."`
	MailFrom string `placeholder:"ADDRESS" help:"Sender of the mail."`
}

// EngineOptions are for the Temporal server that Hookline runs itself.
type EngineOptions struct {
	TemporalListen    string `default:"127.0.0.1:7233" help:"Address of the Temporal server. It has no login: keep it private."`
	TemporalUIListen  string `name:"temporal-ui-listen" default:"${temporalUIListen}" help:"Address of the Temporal UI. It has no login: keep it private."`
	TemporalRetention string `default:"3d" help:"How long Temporal keeps a finished workflow."`
	TemporalNamespace string `default:"default" help:"Temporal namespace, embedded or not."`
}

// ClusterOptions are for running as many processes.
type ClusterOptions struct {
	DatabaseURL           string `name:"database-url" placeholder:"URL" help:"PostgreSQL database to use in place of SQLite."`
	Role                  string `enum:"all,api,worker" default:"all" help:"What this process does: all, api or worker."`
	TemporalAddress       string `placeholder:"HOST:PORT" help:"Temporal service to use in place of the embedded one."`
	TemporalUIURL         string `name:"temporal-ui-url" placeholder:"URL" help:"Another Temporal UI for the dashboard to link to, in place of its own at /temporal/."`
	TemporalTLS           bool   `name:"temporal-tls" help:"Use TLS to Temporal. Each of the five flags below implies it."`
	TemporalTLSCA         string `name:"temporal-tls-ca" placeholder:"FILE" help:"Roots, in PEM or DER, of Temporal's certificate."`
	TemporalTLSCert       string `name:"temporal-tls-cert" placeholder:"FILE" help:"Client certificate, for mTLS."`
	TemporalTLSKey        string `name:"temporal-tls-key" placeholder:"FILE" help:"Key of the client certificate."`
	TemporalTLSServerName string `name:"temporal-tls-server-name" placeholder:"NAME" help:"Name in Temporal's certificate, if not that of its address."`
	TemporalAPIKey        string `name:"temporal-api-key" placeholder:"KEY" help:"API key for Temporal."`
}

// LogOptions shape the log, which goes to standard error.
type LogOptions struct {
	LogLevel  string `enum:"debug,info,warn,error" default:"info" help:"debug, info, warn or error."`
	LogFormat string `enum:"text,json" default:"text" help:"text or json."`
}

// Logger returns the log.
func (o LogOptions) Logger() *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(o.LogLevel)) // The flag's enum has checked it.
	if o.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}

func (o *Options) check() error {
	o.AdminKey = strings.TrimSpace(o.AdminKey)
	switch {
	case o.DatabaseURL == "" && o.Role != "all":
		return errors.New("--role needs a database that processes can share; give --database-url")
	case o.DatabaseURL != "" && (o.AdminKey == "" || o.EncryptionKey == ""):
		return errors.New("with --database-url every process needs the same keys; give --admin-key and --encryption-key (make each with: openssl rand -base64 32)")
	case o.DatabaseURL != "" && o.Role != "api" && o.TemporalAddress == "":
		return errors.New("with --database-url the workers must share one Temporal; give --temporal-address (hookline temporal runs one)")
	case o.RequestRate < 0:
		return errors.New("--request-rate must be 0 or more")
	}
	err := cmp.Or(checkBaseURL("--public-url", &o.PublicURL), checkBaseURL("--temporal-ui-url", &o.TemporalUIURL))
	for i := range o.EmbedOrigin {
		err = cmp.Or(err, checkOrigin(&o.EmbedOrigin[i]))
	}
	return cmp.Or(err, api.CheckRoot(o.PublicURL))
}

// checkOrigin respells an origin as a content security policy needs it. *.example.com stands for the subdomains.
func checkOrigin(origin *string) error {
	scheme, host, wild := strings.Cut(strings.TrimSpace(*origin), "://*.")
	plain, wildcard := *origin, ""
	if wild {
		plain, wildcard = scheme+"://"+host, "*."
	}
	target, err := domain.ParseTarget("", plain)
	if err != nil || target.HasUser || strings.Trim(target.Path, "/")+target.Query != "" || strings.Contains(target.Host, ":") {
		return fmt.Errorf("--embed-origin %q is not an origin; give a scheme and a host name with no path, such as https://app.example.com", *origin)
	}
	*origin = target.Scheme + "://" + wildcard + target.Authority
	return nil
}

func checkBaseURL(flag string, url *string) error {
	if *url == "" {
		return nil
	}
	target, err := domain.ParseTarget(flag, *url)
	*url = strings.TrimRight(target.Text, "/")
	return err
}

func (o Options) auditRetention() (time.Duration, error) {
	d, err := domain.ParseDuration(o.AuditRetention)
	if err != nil {
		return 0, fmt.Errorf("--audit-retention: %w", err)
	}
	return d, nil
}

func (o EngineOptions) retention() (time.Duration, error) {
	d, err := domain.ParseDuration(o.TemporalRetention)
	if err != nil || d < time.Second {
		return 0, errors.New("--temporal-retention must be a duration of a second or more, such as 12h or 3d")
	}
	return d, nil
}

func (o EgressOptions) config(log *slog.Logger) (cfg egress.Config, err error) {
	cfg.UserAgent, cfg.Log = profile.UserAgent(Version), log
	cfg.Guard = egress.Guard{Dev: o.Dev, AllowHTTP: o.AllowHTTP}
	for _, text := range o.AllowNetwork {
		text = strings.TrimSpace(text)
		network, err := netip.ParsePrefix(text)
		if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
			network, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return cfg, fmt.Errorf("--allow-network %q is not a network; write it like 10.1.0.0/16", text)
		}
		cfg.Guard.Networks = append(cfg.Guard.Networks, network)
	}
	if o.Proxy != "" {
		proxy, err := domain.ParseTarget("--proxy", strings.TrimSpace(o.Proxy))
		if err != nil {
			return cfg, errors.New("--proxy must be a URL such as http://user:password@proxy.example.com:3128")
		}
		cfg.Proxy = &proxy
	}
	cfg.Roots, err = roots("--ca-file", o.CAFile, log)
	return cfg, err
}

// temporalTLS returns nil for a plain connection.
func (o ClusterOptions) temporalTLS(log *slog.Logger) (_ *tls.Config, err error) {
	if !o.TemporalTLS && o.TemporalTLSCA+o.TemporalTLSCert+o.TemporalTLSKey+o.TemporalTLSServerName+o.TemporalAPIKey == "" {
		return nil, nil
	}
	cfg := &tls.Config{ServerName: o.TemporalTLSServerName}
	if cfg.RootCAs, err = roots("--temporal-tls-ca", o.TemporalTLSCA, log); err != nil {
		return nil, err
	}
	if o.TemporalTLSCert+o.TemporalTLSKey != "" {
		pair, err := keyPair("--temporal-tls-cert", o.TemporalTLSCert, "--temporal-tls-key", o.TemporalTLSKey)
		if err != nil {
			return nil, err
		}
		cfg.Certificates = []tls.Certificate{pair}
	}
	return cfg, nil
}
