package domain

import (
	"regexp"
	"strings"
)

// Whoever has a chat service's webhook URL can post to its channel, so its path and query are a credential.

const maskedPath = "/" + Mask

var (
	// chatURL matches those that take nothing but a chat message.
	chatURL = regexp.MustCompile(`^(hooks\.slack(-gov)?\.com/services/|(\w+\.)?discord(app)?\.com/api/(v\d+/)?webhooks/|[^/]+\.webhook\.office\.com/)`)
	// flowURL matches those that take any JSON. Programs may read such an endpoint's URL back, so it is masked only beside a transformation.
	flowURL = regexp.MustCompile(`^(hooks\.slack\.com|[^/]+\.(logic\.azure|powerplatform)\.com)/`)
)

// IsChatURL reports whether a URL, with the given transformation, leads to a chat channel.
func IsChatURL(t Target, transform Transform) bool {
	place := strings.TrimSuffix(t.Host, ".") + t.Path
	return transform.Preset.IsChat() || chatURL.MatchString(place) || !transform.IsZero() && flowURL.MatchString(place)
}

// MaskPath splits a Target's Text into its masked form and all that follows the host.
func MaskPath(text string) (masked, path string) {
	m := urlParts.FindStringSubmatchIndex(text)
	if m == nil {
		return text, ""
	}
	const endOfHost = 7
	return text[:m[endOfHost]] + maskedPath, "/" + strings.TrimPrefix(text[m[endOfHost]:], "/")
}

// HasMaskedPath reports whether MaskPath could have made a URL.
func HasMaskedPath(text string) bool {
	if !strings.HasSuffix(text, maskedPath) {
		return false
	}
	_, path := MaskPath(text)
	return path == maskedPath
}

// WithPath reverses MaskPath. An empty path leaves the URL as it is.
func WithPath(text, path string) string {
	if path == "" {
		return text
	}
	return strings.TrimSuffix(text, maskedPath) + path
}
