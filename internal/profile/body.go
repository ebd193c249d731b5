package profile

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
)

const spellingJavaScript = "javascript"

// eventPlaceholders may stand in a body or a header.
var eventPlaceholders = []string{"type", "eventId", "sequence", "occurredAt", "occurredAtUnix", "createdAt", "createdAtUnix"}

func (p *Profile) eventValue(e domain.Event, name string) string {
	switch name {
	case "type":
		return e.Type
	case "eventId":
		return p.SpellEventID(e.ID)
	case "sequence":
		return strconv.FormatInt(e.Sequence, 10)
	case "occurredAt":
		return domain.FormatTime(e.OccurredAt)
	case "occurredAtUnix":
		return strconv.FormatInt(e.OccurredAt.Unix(), 10)
	case "createdAt":
		return domain.FormatTime(e.CreatedAt)
	case "createdAtUnix":
		return strconv.FormatInt(e.CreatedAt.Unix(), 10)
	}
	return ""
}

// SpellEventID returns an event's ID as receivers see it.
func (p *Profile) SpellEventID(id string) string {
	return expand(p.EventID, func(name string) string {
		switch name {
		case "hex":
			return strings.ReplaceAll(id, "-", "")
		case "ksuid":
			return domain.KSUID(id)
		}
		return id
	})
}

// ReadEventID returns the UUID in any spelling of an event's ID.
func (p *Profile) ReadEventID(text string) (string, bool) {
	values := map[string]string{}
	if match(p.EventID, text, values) {
		if id, ok := readID(values["uuid"] + values["hex"] + values["ksuid"]); ok {
			return id, true
		}
	}
	return readID(anyPrefix.ReplaceAllString(text, ""))
}

func readID(text string) (string, bool) {
	if id, ok := domain.ParseKSUID(text); ok {
		return id, true
	}
	return domain.ParseID(text)
}

// The tenant's profile may have changed since the receiver saw the ID.
var anyPrefix = regexp.MustCompile(`^[a-z]{1,7}[-_]`)

// dataMark stands for the data while the envelope is written. No other value can hold it
// unescaped, because JSON text holds no raw NUL.
const dataMark = "\"\x00\""

// Wrap returns the envelope that the profile puts around an event's data.
func (p *Profile) Wrap(e domain.Event) domain.Envelope {
	var attributes map[string]json.RawMessage
	if len(e.Attributes) > 0 {
		_ = json.Unmarshal(e.Attributes, &attributes) // Publishing has checked that it is an object.
	}
	text := []byte(dataMark)
	if p.Body.Fields != nil {
		text = p.appendObject(nil, p.Body.Fields, e, attributes)
	}
	envelope := domain.Envelope{Profile: p.Name}
	if p.Spelling == spellingJavaScript {
		text = payload.JavaScript(text)
		if data := payload.JavaScript(e.Data); !bytes.Equal(data, e.Data) {
			envelope.Data = data
		}
	}
	envelope.Head, envelope.Tail, _ = bytes.Cut(text, []byte(dataMark))
	return envelope
}

// BodyOf returns the bytes that the profile's receivers get for a stored event, or nil for an erased one.
func (p *Profile) BodyOf(e domain.Event) []byte {
	if e.IsErased() {
		return nil
	}
	if e.Envelope.Profile != p.Name && !p.SameFormat(e.Envelope.Profile) {
		e.Envelope = p.Wrap(e)
	}
	return e.Body()
}

func (p *Profile) appendObject(out []byte, fields Fields, e domain.Event, attributes map[string]json.RawMessage) []byte {
	out = append(out, '{')
	for _, f := range fields {
		out = append(payload.AppendQuoted(out, f.Name), ':')
		attribute, isAttribute := attributeName(f.Template)
		switch {
		case f.Nested != nil:
			out = p.appendObject(out, f.Nested, e, attributes)
		case f.Literal != "":
			out = append(out, f.Literal...)
		case f.Template == "{data}":
			out = append(out, dataMark...)
		case isAttribute && attributes[attribute] == nil:
			out = append(out, "null"...)
		case isAttribute:
			out = append(out, attributes[attribute]...)
		case f.Template == "{occurredAtUnix}" || f.Template == "{createdAtUnix}":
			out = append(out, p.eventValue(e, strings.Trim(f.Template, "{}"))...)
		default:
			out = payload.AppendQuoted(out, expand(f.Template, func(name string) string { return p.eventValue(e, name) }))
		}
		out = append(out, ',')
	}
	return payload.Close(out, '}')
}

func attributeName(template string) (string, bool) {
	rest, opens := strings.CutPrefix(template, "{attributes.")
	name, closes := strings.CutSuffix(rest, "}")
	return name, opens && closes && !strings.ContainsAny(name, "{}")
}
