package postgres

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const connectTimeout = 5 * time.Second

// pgx sends a setting that it does not know to the server, which then refuses every connection.
var (
	// harmless are hints of libpq and of other drivers, which hosting services put in the URLs that they hand out.
	harmless = []string{
		"fallback_application_name", "gssdelegation", "gsslib", "keepalives", "keepalives_count", "keepalives_idle",
		"keepalives_interval", "load_balance_hosts", "pgbouncer", "sslcompression", "tcp_user_timeout",
	}
	// unsupported decide whom the client trusts, so ignoring one is safe only at the values that ask for nothing more.
	unsupported = map[string][]string{
		"gssencmode": {"disable", "prefer"}, "hostaddr": nil, "requirepeer": nil, "requiressl": {"0"}, "sslcertmode": {"allow"}, "sslcrl": nil, "sslcrldir": nil,
		"ssl_max_protocol_version": {"TLSv1.3"}, "ssl_min_protocol_version": {"TLSv1", "TLSv1.1", "TLSv1.2"},
	}
)

// pgx takes a URL of another scheme, such as JDBC's, for a keyword and its value.
var foreignURL, postgresURL = regexp.MustCompile(`^[^=\s]*://`), regexp.MustCompile(`^postgres(ql)?://`)

// parse reads a URL or a list of keywords, with the PG variables and files beneath it. No error repeats the password.
func parse(settings string) (*pgx.ConnConfig, error) {
	cfg, err := pgx.ParseConfig(settings)
	if err != nil || foreignURL.MatchString(settings) && !postgresURL.MatchString(settings) {
		return nil, fmt.Errorf("--database-url is not valid: %s", whyInvalid(err))
	}
	for name, value := range cfg.RuntimeParams {
		safe, known := unsupported[name]
		if known && !slices.Contains(safe, value) {
			return nil, fmt.Errorf("--database-url has the setting %s, which Hookline's driver cannot honour; remove it", name)
		}
		if known || slices.Contains(harmless, name) {
			delete(cfg.RuntimeParams, name)
		}
	}
	if cfg.ConnectTimeout == 0 {
		cfg.ConnectTimeout = connectTimeout
	}
	return cfg, nil
}

func whyInvalid(err error) string {
	if cause, ok := errors.AsType[*pgconn.ParseConfigError](err); ok {
		cause.ConnString = ""
		// A fault in the syntax is reported with the text around it.
		if _, why, _ := strings.Cut(cause.Error(), ": "); !strings.HasPrefix(why, "failed to parse as") && !strings.HasPrefix(why, "invalid port") {
			return why
		}
	}
	return "write it like postgres://user:password@host:5432/hookline, with the user and password percent-encoded"
}
