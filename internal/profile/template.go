package profile

import (
	"regexp"
	"strings"
)

var placeholder = regexp.MustCompile(`\{([A-Za-z][\w.-]*)\}`)

// expand replaces each {name}. What it puts in is never expanded again, so users' text stays text.
func expand(template string, value func(name string) string) string {
	if !strings.Contains(template, "{") {
		return template
	}
	return placeholder.ReplaceAllStringFunc(template, func(match string) string { return value(match[1 : len(match)-1]) })
}

// placeholders lists the names in a template.
func placeholders(template string) []string {
	var names []string
	for _, match := range placeholder.FindAllStringSubmatch(template, -1) {
		names = append(names, match[1])
	}
	return names
}

// match is the reverse of expand: it adds to values what text holds in the template's placeholders.
func match(template, text string, values map[string]string) bool {
	literals := placeholder.Split(template, -1)
	for i := range literals {
		literals[i] = regexp.QuoteMeta(literals[i])
	}
	pattern, err := regexp.Compile("^" + strings.Join(literals, "(.*?)") + "$")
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
