package dashboard_test

import (
	"net/http"
	"strings"
	"testing"
)

func TestAStrangersFormIsSmall(t *testing.T) {
	stranger := newSite(t).stranger()
	stranger.post("/sign-in", "key", strings.Repeat("x", 64<<10)).is(http.StatusRequestEntityTooLarge).has("64 KiB")
}

func TestTheBodyOfAGetIsNotRead(t *testing.T) {
	stranger := newSite(t).stranger()
	stranger.header.Set("Content-Type", "multipart/form-data; boundary=b")
	const form = "--b\r\nContent-Disposition: form-data; name=\"next\"\r\n\r\n/tenants/from-the-body\r\n--b--\r\n"
	stranger.send(http.MethodGet, "/sign-in", form).is(http.StatusOK).lacks("from-the-body")
}
