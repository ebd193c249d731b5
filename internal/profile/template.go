package profile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

var placeholder = regexp.MustCompile(`\{([A-Za-z][\w.-]*)\}`)

// parts is a template cut at its placeholders. There is one literal more than there are names.
type parts struct{ literals, names []string }

// knownParts spares each request the search. Templates come only from profiles, so it stays small.
var knownParts sync.Map

func partsOf(template string) parts {
	if known, ok := knownParts.Load(template); ok {
		return known.(parts)
	}
	var p parts
	end := 0
	for _, at := range placeholder.FindAllStringSubmatchIndex(template, -1) {
		p.literals, p.names, end = append(p.literals, template[end:at[0]]), append(p.names, template[at[2]:at[3]]), at[1]
	}
	p.literals = append(p.literals, template[end:])
	knownParts.Store(template, p)
	return p
}

// expand replaces each {name}. What it puts in is never expanded again, so users' text stays text.
func expand(template string, value func(name string) string) string {
	p := partsOf(template)
	text := p.literals[0]
	for i, name := range p.names {
		text += value(name) + p.literals[i+1]
	}
	return text
}

// placeholders lists the names in a template.
func placeholders(template string) []string { return slices.Clone(partsOf(template).names) }

// Split cuts a template at its placeholders. There is one literal more than there are names.
func Split(template string) (literals, names []string) {
	return slices.Clone(partsOf(template).literals), placeholders(template)
}

// Pattern returns a regular expression for what a template expands to, with a group for each placeholder.
func Pattern(template string) string {
	literals, _ := Split(template)
	for i := range literals {
		literals[i] = regexp.QuoteMeta(literals[i])
	}
	return "^" + strings.Join(literals, "(.*?)") + "$"
}

// match is the reverse of expand: it adds to values what text holds in the template's placeholders.
func match(template, text string, values map[string]string) bool {
	pattern, err := regexp.Compile(Pattern(template))
	if err != nil {
		return false
	}
	found := pattern.FindStringSubmatch(text)
	if found == nil {
		return false
	}
	for i, name := range placeholders(template) {
		values[name] = found[i+1]
	}
	return true
}
