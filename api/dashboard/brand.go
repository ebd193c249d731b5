package dashboard

import (
	"cmp"
	"io"
	"net/url"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// look is the brand and a link's own wishes, as the pages use them.
type look struct {
	Name, Theme, ReturnURL, SupportURL string
	// Logo and Style are addresses. Style is empty without a colour, and Logo for a brand that has only a name.
	Logo, Style string
	// Branded says that Name is not Hookline's own.
	Branded, Embedded bool
}

func (v *visit) look() look {
	// Without the store a page can still say so.
	b, _ := v.Service.Brand(v.r.Context())
	l := look{
		Name: cmp.Or(b.Name, "Hookline"), Branded: b.Name != "", Theme: v.display.Theme, Embedded: v.embedded(),
		ReturnURL: v.display.ReturnURL, SupportURL: b.SupportURL,
	}
	// A reader who is inside the app needs the general way back only once the link has expired.
	if !l.Embedded || v.session == "" {
		l.ReturnURL = cmp.Or(l.ReturnURL, b.ReturnURL)
	}
	if b.LogoVersion != "" {
		l.Logo = v.root + "/logo?v=" + b.LogoVersion
	} else if !l.Branded {
		l.Logo = v.root + assetPath("logo.svg")
	}
	if b.Color != "" {
		l.Style = v.root + "/brand.css?color=" + b.Color[1:] + "&v=" + assetVersion()
	}
	return l
}

// serveBrandStyle takes the colour from its address, so that browsers may keep it for good.
func serveBrandStyle(v *visit) error {
	color, err := domain.ParseColor(v.query("color"))
	if err != nil || color == "" {
		return noSuchPage(v)
	}
	v.w.Header().Set("Content-Type", assetTypes[".css"])
	v.w.Header().Set("Cache-Control", cacheForGood)
	_, _ = io.WriteString(v.w, palette(color))
	return nil
}

func serveLogo(v *visit) error {
	logo, err := v.Service.Logo(v.r.Context())
	if err != nil || logo.Content == nil {
		return cmp.Or(err, noSuchPage(v))
	}
	h := v.w.Header()
	h.Set("Content-Type", logo.MediaType)
	// An SVG that is opened by itself could otherwise run a script at our origin.
	h.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox")
	if v.query("v") == logo.Version() {
		h.Set("Cache-Control", cacheForGood)
	}
	_, _ = v.w.Write(logo.Content)
	return nil
}

type brandView struct {
	*frame
	HasLogo      bool
	EmbedOrigins []string
}

func showBrand(v *visit) error {
	b, err := v.Service.Brand(v.r.Context())
	if err != nil {
		return err
	}
	f := v.frame("Brand", "brand", v.root+"/brand")
	f.defaults["brand"] = url.Values{"name": {b.Name}, "color": {b.Color}, "returnUrl": {b.ReturnURL}, "supportUrl": {b.SupportURL}}
	return v.render("brand", brandView{frame: f, HasLogo: b.LogoVersion != "", EmbedOrigins: v.EmbedOrigins})
}

func updateBrand(v *visit) error {
	ch := service.BrandChange{
		Name: domain.Some(v.field("name")), Color: domain.Some(v.field("color")),
		ReturnURL: domain.Some(v.field("returnUrl")), SupportURL: domain.Some(v.field("supportUrl")),
	}
	logo, err := v.file("logo")
	if logo != nil {
		ch.Logo = domain.Some(logo)
	} else if v.field("removeLogo") != "" {
		ch.Logo = domain.Null[[]byte]()
	}
	if err == nil {
		err = v.Service.ChangeBrand(v.r.Context(), v.caller, ch)
	}
	if err != nil {
		return v.reject("brand", err, showBrand)
	}
	return v.done(v.root+"/brand", "Brand saved.")
}
