package dashboard

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors "

const sessionCookie = "hookline_session"

func secureHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy+"'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		// Under no-referrer, forms are sent with "Origin: null", and over plain http the origin check has nothing else to go by.
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}

// originGuard trusts the public URL too, since a proxy may rewrite the Host header.
func originGuard(publicURL string) *http.CrossOriginProtection {
	guard := http.NewCrossOriginProtection()
	if u, err := url.Parse(publicURL); err == nil && u.Host != "" {
		_ = guard.AddTrustedOrigin(u.Scheme + "://" + u.Host) // One that is refused leaves the guard stricter.
	}
	return guard
}

func (v *visit) checkOrigin() error {
	if v.origins.Check(v.r) != nil {
		return domain.Errorf(domain.Forbidden, "this form was sent from another site, so nothing was changed")
	}
	return nil
}

// sign derives a value that only the holder of the session can know, so no process has to store it.
func (v *visit) sign(purpose string) string {
	mac := hmac.New(sha256.New, []byte(v.session))
	mac.Write([]byte(purpose))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

func (v *visit) csrfToken() string { return v.sign("csrf") }

func (v *visit) checkCSRF() error {
	if v.posted() && !hmac.Equal([]byte(v.field("csrf")), []byte(v.csrfToken())) {
		return domain.Errorf(domain.Forbidden, "this form belongs to another session, so nothing was changed; reload the page and try again")
	}
	return nil
}

func cameOverHTTPS(r *http.Request) bool {
	forwarded, _, _ := strings.Cut(r.Header.Get("X-Forwarded-Proto"), ",")
	return r.TLS != nil || strings.EqualFold(strings.TrimSpace(forwarded), "https")
}

func (v *visit) overHTTPS() bool {
	return cameOverHTTPS(v.r) || strings.HasPrefix(strings.ToLower(v.PublicURL), "https:")
}

// cookieName adds the prefix that stops a sibling domain from planting a cookie. Browsers allow it only over https.
func (v *visit) cookieName(name string) string {
	switch {
	case !v.overHTTPS():
		return name
	case v.root != "":
		// The stronger prefix needs the path /, which would send the cookie to everything else on the host.
		return "__Secure-" + name
	}
	return "__Host-" + name
}

func (v *visit) cookie(name string) string {
	c, err := v.r.Cookie(v.cookieName(name))
	if err != nil {
		return ""
	}
	return c.Value
}

// setCookie uses Lax because Strict would withhold the cookie after a link that was clicked on another site.
func (v *visit) setCookie(name, value string, life time.Duration) {
	http.SetCookie(v.w, &http.Cookie{
		Name: v.cookieName(name), Value: value, Path: cmp.Or(v.root, "/"), MaxAge: int(life / time.Second),
		HttpOnly: true, Secure: v.overHTTPS(), SameSite: http.SameSiteLaxMode,
	})
}

func (v *visit) clearCookie(name string) { v.setCookie(name, "", -time.Second) }
