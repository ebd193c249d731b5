package domain

import (
	"bytes"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
)

// MaxLogoBytes keeps a logo, in base64, within the limit of an ordinary request.
const MaxLogoBytes = 128 << 10

// Brand is the name and look under which customers see the dashboard. The JSON form is stored.
type Brand struct {
	Name string `json:"name,omitempty"`
	// Color is written like #2f5bea.
	Color      string `json:"color,omitempty"`
	ReturnURL  string `json:"returnUrl,omitempty"`
	SupportURL string `json:"supportUrl,omitempty"`
	// LogoVersion changes with the logo, and is empty without one. The logo is stored apart, since every page reads the rest.
	LogoVersion string `json:"logoVersion,omitempty"`
}

// Logo is an image. The JSON form is stored.
type Logo struct {
	MediaType string `json:"mediaType"`
	Content   []byte `json:"content"`
}

// Version changes with the image.
func (l Logo) Version() string { return fmt.Sprintf("%.6x", sha256.Sum256(l.Content)) }

var hexColor = regexp.MustCompile(`^#?([0-9a-f]{3}|[0-9a-f]{6})$`)

// ParseColor returns the stored spelling of a colour, or "" for none.
func ParseColor(text string) (string, error) {
	if text = strings.ToLower(strings.TrimSpace(text)); text == "" {
		return "", nil
	}
	m := hexColor.FindStringSubmatch(text)
	if m == nil {
		return "", Invalid("color", "color must be hexadecimal, such as #2f5bea")
	}
	if d := m[1]; len(d) == 3 {
		return string([]byte{'#', d[0], d[0], d[1], d[1], d[2], d[2]}), nil
	}
	return "#" + m[1], nil
}

// ParseLink returns the stored spelling of an address that a page links to, or "" for none.
func ParseLink(field, text string) (string, error) {
	if strings.TrimSpace(text) == "" {
		return "", nil
	}
	target, err := ParseTarget(field, text)
	if err == nil && target.HasUser {
		return "", Invalid(field, "%s is shown to customers, so it must hold no user or password", field)
	}
	return target.Text, err
}

// ReadLogo tells an image's type from its content, since a declared one may be wrong.
func ReadLogo(content []byte) (Logo, error) {
	logo := Logo{MediaType: http.DetectContentType(content), Content: content}
	if isSVG(content) {
		logo.MediaType = "image/svg+xml"
	}
	switch {
	case len(content) > MaxLogoBytes:
		err := Invalid("logo", "logo is larger than 128 KiB; scale it down, since it is shown 28 pixels high")
		err.Details.Limit = MaxLogoBytes
		return Logo{}, err
	case !strings.HasPrefix(logo.MediaType, "image/"):
		return Logo{}, Invalid("logo", "logo must be a PNG, JPEG, GIF, WebP or ICO image, or an SVG file that names its xmlns")
	}
	return logo, nil
}

func isSVG(content []byte) bool {
	decoder := xml.NewDecoder(bytes.NewReader(content))
	// Only the first tag is read, which is ASCII whatever the file declares. Illustrator puts entities of its own there.
	decoder.Strict, decoder.CharsetReader = false, func(_ string, text io.Reader) (io.Reader, error) { return text, nil }
	for {
		token, err := decoder.Token()
		if root, found := token.(xml.StartElement); found || err != nil {
			return root.Name.Local == "svg" && root.Name.Space != ""
		}
	}
}
