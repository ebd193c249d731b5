package profile

import (
	"slices"
	"strings"
)

// SameFormat reports whether a receiver could not tell this profile's requests from those of the named one.
func (p *Profile) SameFormat(name string) bool { return slices.Contains(p.alike, name) }

// BuiltinFormat names the built-in profile whose format this one has, and is empty if it has one of its own.
func (p *Profile) BuiltinFormat() string { return p.builtinFormat }

// sendsLike compares all that goes into a request. How secrets are generated and shown is no part of it.
func (p *Profile) sendsLike(other *Profile) bool {
	a, b := p.Secret, other.Secret
	sameKey := a.Key == b.Key && (a.Key == "text" || a.Prefix == b.Prefix && a.Encoding == b.Encoding)
	sameHeaders := len(p.Headers) == len(other.Headers) && !slices.ContainsFunc(p.Headers, func(h Field) bool {
		return !slices.ContainsFunc(other.Headers, func(o Field) bool { return strings.EqualFold(h.Name, o.Name) && h.Template == o.Template })
	})
	return sameKey && sameHeaders && p.Body.Fields.equal(other.Body.Fields) && p.Signature == other.Signature &&
		p.ContentType == other.ContentType && p.Spelling == other.Spelling && p.EventID == other.EventID
}

func (f Fields) equal(other Fields) bool {
	return (f == nil) == (other == nil) && slices.EqualFunc(f, other, func(a, b Field) bool {
		return a.Name == b.Name && a.Template == b.Template && a.Literal == b.Literal && a.Nested.equal(b.Nested)
	})
}
