package profile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/hookline/hookline/internal/domain"
)

// RouteSets names the sets of compatible routes that a profile may switch on.
var RouteSets = []string{"trainar", "opentrain", "opentrain-partner", "h", Svix}

// MaxTimeout bounds every attempt, and with it how long a shutdown waits.
const MaxTimeout = 2 * time.Minute

// maxDelays keeps a workflow's history short.
const maxDelays = 100

var (
	namePattern   = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)
	prefixPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{0,32}$`)
	macCharacter  = regexp.MustCompile(`[A-Za-z0-9+/=]`)
)

// checker keeps the first fault of a profile, with its line in the file.
type checker struct {
	file *file
	err  error
}

func (c *checker) need(ok bool, key, format string, args ...any) {
	c.needAt(ok, c.file.line(strings.Split(key, ".")...), key+" "+format, args...)
}

func (c *checker) needAt(ok bool, line int, format string, args ...any) {
	if !ok && c.err == nil {
		c.err = fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
	}
}

func (c *checker) oneOf(key, value string, allowed ...string) {
	c.need(slices.Contains(allowed, value), key, "must be one of %s, not %q", strings.Join(allowed, ", "), value)
}

func (c *checker) template(line int, text string, allowed []string) {
	for _, name := range placeholders(text) {
		c.needAt(slices.Contains(allowed, name), line, "{%s} cannot stand here; use one of {%s}", name, strings.Join(allowed, "}, {"))
	}
}

func (p *Profile) check(f *file) error {
	c := &checker{file: f}
	c.need(namePattern.MatchString(p.Name), "name", "must be up to 64 letters, digits, dots, _ and -")
	c.need(prefixPattern.MatchString(p.KeyPrefix), "keyPrefix", "must be up to 32 letters, digits, _ and -")
	for _, routes := range p.Routes {
		c.oneOf("routes", routes, RouteSets...)
	}
	c.policy(p)
	c.wire(p)
	c.catalog(p)
	return c.err
}

func (c *checker) policy(p *Profile) {
	c.need(p.Timeout > 0 && p.Timeout <= Duration(MaxTimeout), "timeout", "must be above 0s and at most %s", Duration(MaxTimeout))
	c.need(len(p.Retry.Delays) <= maxDelays, "retry.delays", "may hold at most %d delays", maxDelays)
	c.need(p.Health.DisableAfter >= 0, "health.disableAfter", "must be 0 (never) or more")
	c.need(p.MaxEndpoints > 0, "maxEndpoints", "must be 1 or more")
	c.need(p.Retention > 0, "retention", "must be above 0s")
	b := p.Bounds
	c.need(b.MinTimeout > 0 && b.MinTimeout <= b.MaxTimeout, "bounds.minTimeout", "must be above 0s and at most maxTimeout")
	c.need(b.MaxTimeout <= Duration(MaxTimeout), "bounds.maxTimeout", "must be at most %s", Duration(MaxTimeout))
	c.need(b.MinDelay <= b.MaxDelay, "bounds.minDelay", "must be at most maxDelay")
	c.need(b.MaxRetries >= 0 && b.MaxRetries <= maxDelays, "bounds.maxRetries", "must be from 0 to %d", maxDelays)
}

func (c *checker) wire(p *Profile) {
	c.contentType(p)
	c.oneOf("spelling", p.Spelling, "published", spellingJavaScript)
	ids := placeholders(p.EventID)
	c.need(len(ids) == 1 && slices.Contains([]string{"uuid", "hex", "ksuid"}, ids[0]) && httpguts.ValidHeaderFieldValue(p.EventID), "eventId", "must hold {uuid}, {hex} or {ksuid} once")
	c.need(p.Body.Fields == nil || c.body(p.Body.Fields) == 1, "body", "must hold \"{data}\" once")

	var sent []string
	seen := map[string]string{}
	for _, h := range p.Headers {
		_, repeated := domain.LookupHeader(seen, h.Name)
		seen[h.Name] = h.Template
		c.needAt(httpguts.ValidHeaderFieldName(h.Name) && !domain.TransportHeader(h.Name) && !repeated, h.line, "%q cannot be a header of a profile", h.Name)
		c.needAt(h.Nested == nil && httpguts.ValidHeaderFieldValue(h.Template), h.line, "the header %s must be one line of text", h.Name)
		c.template(h.line, h.Template, append([]string{"signature"}, attemptPlaceholders...))
		sent = append(sent, placeholders(h.Template)...)
	}
	c.need(slices.Contains(sent, "signature"), "headers", "must hold {signature}")

	s := p.Signature
	c.need(strings.Count(s.Content, "{body}") == 1, "signature.content", "must hold {body} once")
	for _, name := range placeholders(s.Content) {
		c.need(name == "body" || name != "signature" && slices.Contains(sent, name), "signature.content",
			"holds {%s}, which no header carries, so a receiver could not verify it", name)
	}
	c.oneOf("signature.timestamp", s.Timestamp, "unix", "rfc3339")
	c.oneOf("signature.encoding", s.Encoding, "hex", "base64")
	c.need(slices.Equal(placeholders(s.Format), []string{"mac"}), "signature.format", "must hold {mac} once, and no other placeholder")
	c.need(httpguts.ValidHeaderFieldValue(s.Format+s.Separator), "signature", "must keep its format and separator on one line")
	// A receiver splits the header at the separator, which must therefore occur within no signature.
	c.need(!macCharacter.MatchString(s.Separator), "signature.separator", "must hold no letter, digit, +, / or =")
	c.need(s.Separator == "" || !strings.Contains(s.Format, s.Separator), "signature.format",
		"holds the separator %q; set another signature.separator, or \"\" for a single signature", s.Separator)

	c.need(prefixPattern.MatchString(p.Secret.Prefix), "secret.prefix", "must be up to 32 letters, digits, _ and -")
	c.oneOf("secret.encoding", p.Secret.Encoding, "hex", "base64")
	c.oneOf("secret.key", p.Secret.Key, "text", "decoded")
	c.need(p.Secret.Bytes >= 16 && p.Secret.Bytes <= 64, "secret.bytes", "must be from 16 to 64")
}

// contentType takes the type from among the headers too, where a reader of another sender's documents would put it.
func (c *checker) contentType(p *Profile) {
	line := c.file.line("contentType")
	if i := slices.IndexFunc(p.Headers, func(h Field) bool { return strings.EqualFold(h.Name, "Content-Type") }); i >= 0 {
		p.ContentType, line = p.Headers[i].Template, p.Headers[i].line
		c.needAt(c.file.own.ContentType == "", line, "contentType and the header Content-Type say the same thing; keep one")
		p.Headers = slices.Delete(slices.Clone(p.Headers), i, i+1)
	}
	c.needAt(domain.IsJSONType(p.ContentType), line,
		"the body is JSON in UTF-8, so its Content-Type must be such as application/json or application/cloudevents+json")
}

// body returns how often the data stands among the fields.
func (c *checker) body(fields Fields) (data int) {
	for _, f := range fields {
		data += c.body(f.Nested)
		if f.Template == "{data}" {
			data++
		} else if _, isAttribute := attributeName(f.Template); !isAttribute {
			c.template(f.line, f.Template, eventPlaceholders)
		}
	}
	return data
}
