// Package snippet writes the code with which a receiver checks a profile's signatures. It follows the profile's recipe,
// so the code is right for an operator's own profiles too.
package snippet

import (
	"embed"
	"encoding/json"
	"go/format"
	"slices"
	"strings"
	"text/template"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// Language is one that code can be written in.
type Language struct{ ID, Name string }

// Languages are in the order in which a page offers them.
var Languages = []Language{{"node", "Node.js"}, {"python", "Python"}, {"go", "Go"}}

// LanguageOf returns the first language for an unknown ID.
func LanguageOf(id string) Language {
	return Languages[max(0, slices.IndexFunc(Languages, func(l Language) bool { return l.ID == id }))]
}

//go:embed templates
var files embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"quote": quote, "concat": concat, "lower": strings.ToLower, "group": func(index int) int { return index + 1 },
}).ParseFS(files, "templates/*"))

// recipe is a profile's signature in the terms of the templates.
type recipe struct {
	*profile.Profile
	Ed25519 bool
	Reads   []read
	// Before and After are the signed content on either side of the body.
	Before, After string
}

// read is a header with the placeholders that it holds. Pattern is empty where it is one placeholder and nothing else.
type read struct {
	Header, Pattern string
	Names           []string
}

// HasPatterns reports whether the code needs regular expressions.
func (r recipe) HasPatterns() bool {
	return slices.ContainsFunc(r.Reads, func(h read) bool { return h.Pattern != "" })
}

// Uses reports whether the code needs an encoding, for the signature or for the key.
func (r recipe) Uses(encoding string) bool {
	return r.Signature.Encoding == encoding || r.Secret.Key != "text" && r.Secret.Encoding == encoding
}

// Verifier returns a function that checks a request. It needs no package of Hookline's.
func Verifier(l Language, p *profile.Profile, signing domain.Signing) (string, error) {
	r := recipe{Profile: p, Ed25519: signing == domain.Ed25519}
	r.Before, r.After, _ = strings.Cut(p.Signature.Content, "{body}")
	for _, h := range p.SigningHeaders() {
		header := read{Header: h.Name}
		if _, header.Names = profile.Split(h.Template); h.Template != "{"+header.Names[0]+"}" {
			header.Pattern = profile.Pattern(h.Template)
		}
		r.Reads = append(r.Reads, header)
	}
	code, err := execute(l.ID+".tmpl", r)
	if err != nil || l.ID != "go" {
		return code, err
	}
	// gofmt spaces a sum by how deeply it is nested, which a template cannot follow.
	formatted, err := format.Source([]byte(code))
	return strings.TrimSpace(string(formatted)), err
}

// PackageCall returns a use of Hookline's package for the language, or "" for a format that the packages do not know.
func PackageCall(l Language, p *profile.Profile, signing domain.Signing) (string, error) {
	builtin := p.BuiltinFormat()
	if builtin == "" {
		return "", nil
	}
	return execute(l.ID+" package", struct {
		Format  string
		Ed25519 bool
	}{builtin, signing == domain.Ed25519})
}

func execute(name string, data any) (string, error) {
	var code strings.Builder
	err := templates.ExecuteTemplate(&code, name, data)
	return strings.TrimSpace(code.String()), err
}

// quote writes a string as JSON does, which all three languages read.
func quote(text string) string {
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text) // Any string can be written.
	return strings.TrimSpace(out.String())
}

// concat writes the expression that expands a template, in the syntax that the three languages share.
func concat(template string) string {
	literals, names := profile.Split(template)
	var terms []string
	for i, literal := range literals {
		if literal != "" {
			terms = append(terms, quote(literal))
		}
		if i < len(names) && names[i] == "mac" {
			terms = append(terms, "mac")
		} else if i < len(names) {
			terms = append(terms, "sent["+quote(names[i])+"]")
		}
	}
	return strings.Join(terms, " + ")
}
