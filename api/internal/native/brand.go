package native

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"strings"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type brandInput struct {
	Name       rest.Field[string] `json:"name,omitempty"`
	Logo       rest.Field[string] `json:"logo,omitempty" doc:"An image of up to 128 KiB, as a data: URL or in base64"`
	Color      rest.Field[string] `json:"color,omitempty" doc:"Such as #2f5bea"`
	ReturnURL  rest.Field[string] `json:"returnUrl,omitempty" doc:"Where customers go back to your app"`
	SupportURL rest.Field[string] `json:"supportUrl,omitempty"`
}

type brand struct {
	Name       *string `json:"name"`
	Logo       *string `json:"logo" doc:"A data: URL"`
	Color      *string `json:"color"`
	ReturnURL  *string `json:"returnUrl"`
	SupportURL *string `json:"supportUrl"`
}

func registerBrand(a *rest.API) {
	const tag, path = "Dashboard", "/api/v1/brand"
	rest.Handle(a, rest.Op{Route: "GET " + path, ID: "getBrand", Tag: tag, Summary: "Read the dashboard's name and look"}, readBrand)
	rest.Handle(a, rest.Op{Route: "PUT " + path, ID: "putBrand", Tag: tag, Summary: "Change the fields given; null clears one"},
		func(c *rest.Call, in brandInput) (brand, error) {
			logo, err := decodeLogo(in.Logo.Optional)
			if err == nil {
				err = c.Service.ChangeBrand(c, c.Caller, service.BrandChange{
					Name: in.Name.Optional, Color: in.Color.Optional, ReturnURL: in.ReturnURL.Optional, SupportURL: in.SupportURL.Optional, Logo: logo,
				})
			}
			if err != nil {
				return brand{}, err
			}
			return readBrand(c, rest.None{})
		})
}

func readBrand(c *rest.Call, _ rest.None) (brand, error) {
	if err := c.Caller.NeedService(); err != nil {
		return brand{}, err
	}
	b, brandErr := c.Service.Brand(c)
	logo, logoErr := c.Service.Logo(c)
	view := brand{Name: rest.OrNull(b.Name), Color: rest.OrNull(b.Color), ReturnURL: rest.OrNull(b.ReturnURL), SupportURL: rest.OrNull(b.SupportURL)}
	if logo.Content != nil {
		view.Logo = new("data:" + logo.MediaType + ";base64," + base64.StdEncoding.EncodeToString(logo.Content))
	}
	return view, cmp.Or(brandErr, logoErr)
}

func decodeLogo(field domain.Optional[string]) (domain.Optional[[]byte], error) {
	text := strings.TrimSpace(field.Value)
	if text == "" {
		return domain.Optional[[]byte]{Set: field.Set, Null: field.Set}, nil
	}
	if head, content, _ := strings.Cut(text, ","); strings.HasPrefix(head, "data:") && !strings.HasSuffix(head, ";base64") {
		// An SVG is often written out, with only some of its signs escaped.
		if plain, err := url.PathUnescape(content); err == nil {
			content = plain
		}
		return domain.Some([]byte(content)), nil
	} else if strings.HasPrefix(head, "data:") {
		text = content
	}
	content, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(text), ""), "="))
	if err != nil {
		return domain.Optional[[]byte]{}, domain.Invalid("logo", "logo is stored, not linked; give the image itself, as a data: URL or in base64")
	}
	return domain.Some(content), nil
}
