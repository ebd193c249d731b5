package mail

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net/mail"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	gomail "github.com/wneessen/go-mail"
)

// Server is the operator's mail server, with the sender's address.
type Server struct {
	host    string
	from    *mail.Address
	options []gomail.Option
}

// NewServer reads --smtp-url and --mail-from. It returns nil if neither is given. Nil roots are the system's.
func NewServer(smtpURL, from string, roots *x509.CertPool) (*Server, error) {
	if smtpURL, from = strings.TrimSpace(smtpURL), strings.TrimSpace(from); smtpURL == "" && from == "" {
		return nil, nil
	} else if smtpURL == "" || from == "" {
		return nil, errors.New("mail needs both --smtp-url and --mail-from; give both, or neither to send none")
	}
	sender, err := mail.ParseAddress(from)
	if err != nil {
		return nil, errors.New(`--mail-from must be a mail address, such as "Acme <webhooks@example.com>"`)
	}
	// The parser's own message would repeat the password.
	invalid := errors.New("--smtp-url must be like smtp://user:password@mail.example.com:587, or smtps:// for TLS from the start; percent-encode the user and password")
	u, err := url.Parse(smtpURL)
	if err != nil || u.Hostname() == "" || strings.Trim(u.Path, "/") != "" || u.Fragment != "" {
		return nil, invalid
	}
	port := map[string]int{"smtp": gomail.DefaultPortTLS, "smtps": gomail.DefaultPortSSL}[u.Scheme]
	if port != 0 && u.Port() != "" {
		port, _ = strconv.Atoi(u.Port()) // The parser allows only digits.
	}
	if port < 1 || port > 65535 {
		return nil, invalid
	}
	security, err := securityOf(u)
	options := append(security, gomail.WithPort(port), gomail.WithTLSConfig(&tls.Config{ServerName: u.Hostname(), RootCAs: roots}))
	host := u.Hostname()
	if strings.Contains(host, ":") {
		host = "[" + host + "]" // The client joins host and port with a bare colon.
	}
	return &Server{host: host, from: sender, options: options}, err
}

// securityOf never lets a password leave the machine without TLS.
func securityOf(u *url.URL) ([]gomail.Option, error) {
	addr, _ := netip.ParseAddr(u.Hostname()) // A name is no loopback address.
	local := addr.IsLoopback() || u.Hostname() == "localhost"
	transport, auth := gomail.WithTLSPolicy(gomail.TLSOpportunistic), gomail.SMTPAuthAutoDiscover
	switch {
	case u.RawQuery == "tls=off" && u.Scheme == "smtp" && (u.User == nil || local):
		transport, auth = gomail.WithTLSPolicy(gomail.NoTLS), gomail.SMTPAuthPlainNoEnc
	case u.RawQuery != "":
		return nil, errors.New("the only setting of --smtp-url is ?tls=off, for an smtp:// relay that takes no password")
	case u.Scheme == "smtps":
		transport = gomail.WithSSL()
	case local:
		auth = gomail.SMTPAuthPlainNoEnc
	case u.User != nil:
		transport = gomail.WithTLSPolicy(gomail.TLSMandatory)
	}
	if u.User == nil {
		return []gomail.Option{transport}, nil
	}
	password, _ := u.User.Password()
	return []gomail.Option{transport, gomail.WithSMTPAuth(auth), gomail.WithUsername(u.User.Username()), gomail.WithPassword(password)}, nil
}

// send hands one message to the server. A repeat has the same id, so that the recipient's program can drop it.
func (s *Server) send(ctx context.Context, id, to, subject, body string) error {
	m := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	m.FromMailAddress(s.from)
	m.ToMailAddress(&mail.Address{Address: to})
	m.Subject(subject)
	m.SetMessageIDWithValue(id + s.from.Address[strings.LastIndex(s.from.Address, "@"):])
	// This keeps out-of-office replies away.
	m.SetGenHeader("Auto-Submitted", "auto-generated")
	m.SetBodyString(gomail.TypeTextPlain, body)
	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	// A server that hangs up after it has taken the message must not get it again.
	if err := client.DialAndSendWithContext(ctx, m); !m.IsDelivered() {
		return err
	}
	return nil
}

// refusesRecipient reports whether the server will never take mail for the address. Any other fault is the operator's to mend.
func refusesRecipient(err error) bool {
	refusal, ok := errors.AsType[*gomail.SendError](err)
	return ok && refusal.Reason == gomail.ErrSMTPRcptTo && refusal.ErrorCode()/100 == 5
}
