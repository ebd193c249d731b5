package verify

import (
	"crypto/ed25519"
	"crypto/sha256"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// field says where in the headers a value is found.
type field struct {
	header     string
	separators string // each of these characters ends an entry
	prefix     string // entries without it are skipped, so that new schemes can be added
}

// values returns the field's entries, less their prefix.
func (f field) values(header http.Header) []string {
	isSeparator := func(r rune) bool { return strings.ContainsRune(f.separators, r) }
	var values []string
	// Header.Values would miss lower-case names, which maps converted from a
	// queue message or a serverless event tend to have.
	for name, lines := range header {
		if !strings.EqualFold(name, f.header) {
			continue
		}
		for _, line := range lines {
			for entry := range strings.FieldsFuncSeq(line, isSeparator) {
				if value, ok := strings.CutPrefix(strings.TrimSpace(entry), f.prefix); ok && value != "" {
					values = append(values, value)
				}
			}
		}
	}
	return values
}

// single refuses a second value, since later code might read another than the
// one that was verified.
func (f field) single(header http.Header, what string) (string, error) {
	switch values := f.values(header); len(values) {
	case 0:
		return "", f.malformed("gives no " + what)
	case 1:
		return values[0], nil
	default:
		return "", f.malformed("gives more than one " + what)
	}
}

func (f field) malformed(detail string) error {
	return &Error{Err: ErrHeader, Header: f.header, detail: detail + "; check the profile"}
}

// claim is what the headers say about a request, before any of it is trusted.
type claim struct {
	id         string
	sentAt     time.Time
	signedHead string // the signed text up to the body
	signatures [][]byte
	asymmetric [][]byte
}

func (f format) readSignatures(from field, header http.Header, size int) (signatures [][]byte) {
	for _, text := range from.values(header) {
		// An unreadable entry must not hide a good one beside it.
		if signature, err := f.decode(text); err == nil && len(signature) == size {
			signatures = append(signatures, signature)
		}
	}
	return signatures
}

func (f format) readClaim(header http.Header) (claim, error) {
	c := claim{signatures: f.readSignatures(f.signature, header, sha256.Size)}
	if f.asymmetric.header != "" {
		c.asymmetric = f.readSignatures(f.asymmetric, header, ed25519.SignatureSize)
	}
	if len(c.signatures)+len(c.asymmetric) == 0 {
		return claim{}, f.signature.malformed("gives no readable signature")
	}

	timestamp, err := f.timestamp.single(header, "timestamp")
	if err != nil {
		return claim{}, err
	}
	if c.sentAt, err = f.parseTime(timestamp); err != nil {
		return claim{}, f.timestamp.malformed("gives an unreadable timestamp")
	}
	// The sender signed its own spelling of the time, so it is not reformatted.
	c.signedHead = timestamp + "."

	if f.idHeader != "" {
		id := field{header: f.idHeader}
		if c.id, err = id.single(header, "ID"); err != nil {
			return claim{}, err
		}
		// Hookline's IDs have no dots. Allowing one would let the same signed
		// text be cut into a different ID, timestamp and body.
		if strings.Contains(c.id, ".") {
			return claim{}, id.malformed("gives an ID with a dot")
		}
		c.signedHead = c.id + "." + c.signedHead
	}
	return c, nil
}

func parseUnix(text string) (time.Time, error) {
	// 40 bits last 34,000 years and keep time.Unix well clear of overflow.
	seconds, err := strconv.ParseUint(text, 10, 40)
	if err != nil {
		return time.Time{}, err
	}
	return time.Unix(int64(seconds), 0).UTC(), nil
}

func parseRFC3339(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339, text)
	return t.UTC(), err
}
