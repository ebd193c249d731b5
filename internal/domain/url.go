package domain

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/net/idna"
)

// MaxURLLength bounds an endpoint's URL, in characters.
const MaxURLLength = 2048

// Target is a parsed URL that keeps its registered spelling.
type Target struct {
	// Text is the URL as registered, with its password masked.
	Text   string
	Scheme string
	// Host is an IP address or a lower-case ASCII name. Port is never empty.
	Host, Port string
	// Authority is the value of the Host header.
	Authority string
	// Path and Query (with its "?") go out as written, less the escaping that HTTP demands.
	Path, Query string

	HasUser        bool
	User, Password string
}

var (
	urlParts = regexp.MustCompile(`^([A-Za-z]+)://(?:([^/?#]*)@)?([^/?#]*)([^?#]*)(\?[^#]*)?(#.*)?$`)
	hostName = regexp.MustCompile(`^([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?$`)
	// Some resolvers read 2130706433 and 0x7f.1 as IPv4 addresses.
	numericEnd = regexp.MustCompile(`(^|\.)(\d+|0x[0-9a-f]*)\.?$`)
	// Underscores and double hyphens are not valid in IDNA, but real hosts have them.
	hostProfile = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false), idna.BidiRule())
)

// ParseTarget reads a URL. Its errors never repeat the URL, which may hold a password.
func ParseTarget(field, raw string) (Target, error) {
	raw = strings.TrimSpace(raw)
	if raw == "" {
		return Target{}, Invalid(field, "%s is required; give one such as https://example.com/webhooks", field)
	}
	if err := CheckText(field, raw, MaxURLLength); err != nil {
		return Target{}, err
	}
	if strings.ContainsFunc(raw, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\\' }) {
		return Target{}, Invalid(field, "%s holds a space, a backslash or a control character; percent-encode it", field)
	}
	m := urlParts.FindStringSubmatch(raw)
	if m == nil || !strings.EqualFold(m[1], "https") && !strings.EqualFold(m[1], "http") {
		return Target{}, Invalid(field, "%s must be an absolute URL that starts with https://", field)
	}
	t := Target{Scheme: strings.ToLower(m[1]), Path: escapeNonASCII(m[4]), Query: escapeNonASCII(m[5])}
	if _, err := url.PathUnescape(t.Path); err != nil {
		return Target{}, Invalid(field, "%s has a stray %% in its path; write it as %%25", field)
	}
	if err := t.readHost(m[3]); err != nil {
		return Target{}, Invalid(field, "%s %v", field, err)
	}
	shownUser, err := t.readUser(m[2])
	if err != nil {
		return Target{}, Invalid(field, "%s has a stray %% in its user name or password; write it as %%25", field)
	}
	t.Text = t.Scheme + "://" + shownUser + m[3] + m[4] + m[5] + m[6]
	return t, nil
}

// WithPassword puts a password back in a Target's Text.
func WithPassword(text, password string) string {
	if password == "" {
		return text
	}
	return strings.Replace(text, ":"+Mask+"@", url.UserPassword("", password).String()+"@", 1)
}

func (t *Target) readUser(userinfo string) (shown string, err error) {
	if userinfo == "" {
		return "", nil
	}
	user, password, _ := strings.Cut(userinfo, ":")
	t.HasUser = true
	if t.User, err = url.PathUnescape(user); err != nil {
		return "", err
	}
	if t.Password, err = url.PathUnescape(password); err != nil || password == "" {
		return userinfo + "@", err
	}
	return user + ":" + Mask + "@", nil
}

func (t *Target) readHost(hostport string) error {
	parts := url.URL{Host: hostport}
	host, port := parts.Hostname(), parts.Port()
	if addr, err := netip.ParseAddr(host); err == nil && addr.Zone() == "" && addr.Is6() == strings.HasPrefix(hostport, "[") {
		t.Host = addr.String()
	} else {
		name, err := hostProfile.ToASCII(host)
		switch {
		case err != nil || len(name) > 254 || !hostName.MatchString(name) || strings.HasPrefix(hostport, "["):
			return errors.New("has no valid host name")
		case numericEnd.MatchString(name):
			return errors.New("has a numeric host that is not a plain IP address; write four decimal numbers or a name")
		}
		t.Host = name
	}
	t.Port = port
	if port == "" {
		t.Port = map[string]string{"https": "443", "http": "80"}[t.Scheme]
	} else if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 {
		return errors.New("has a port outside 1 to 65535")
	}
	t.Authority = strings.TrimSuffix(net.JoinHostPort(t.Host, port), ":")
	return nil
}

func escapeNonASCII(s string) string {
	var out strings.Builder
	for _, b := range []byte(s) {
		if b > unicode.MaxASCII {
			fmt.Fprintf(&out, "%%%02X", b)
		} else {
			out.WriteByte(b)
		}
	}
	return out.String()
}
