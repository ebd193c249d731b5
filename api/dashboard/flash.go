package dashboard

import (
	"crypto/hmac"
	"encoding/base64"
	"net/url"
	"strings"
	"time"
)

const (
	flashCookie = "hookline_flash"
	// flashParam carries the message in a frame, which may have no cookies.
	flashParam = "flash"
)

// done ends a change with a redirect, so that a reload does not repeat it. The next page shows the message.
func (v *visit) done(path, message string) error {
	text := base64.RawURLEncoding.EncodeToString([]byte(message))
	signed := text + "." + v.sign("flash "+text)
	if v.embedded() {
		return v.redirect(withQuery(path, url.Values{flashParam: {signed}}))
	}
	v.setCookie(flashCookie, signed, time.Minute)
	return v.redirect(path)
}

func (v *visit) takeFlash() string {
	signed := v.query(flashParam)
	if !v.embedded() {
		signed = v.cookie(flashCookie)
	}
	text, mac, found := strings.Cut(signed, ".")
	// A refresh in another tab must not swallow the message.
	if !found || v.polling() || v.session == "" {
		return ""
	}
	if !v.embedded() {
		v.clearCookie(flashCookie)
	}
	message, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || !hmac.Equal([]byte(mac), []byte(v.sign("flash "+text))) {
		return ""
	}
	return string(message)
}
