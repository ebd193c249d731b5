package egress

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/hookline/hookline/internal/charset"
)

// asText returns at most the first limit bytes of a reply's body, inflated and in UTF-8.
func asText(body []byte, header http.Header, limit int64) []byte {
	var inflated io.Reader
	var err error
	switch coding := strings.ToLower(header.Get("Content-Encoding")); coding {
	case "gzip", "x-gzip":
		inflated, err = gzip.NewReader(bytes.NewReader(body))
	case "deflate":
		inflated, err = zlib.NewReader(bytes.NewReader(body))
	case "br", "zstd":
		if !utf8.Valid(body) {
			return []byte("(compressed with " + coding + ", which was not asked for)")
		}
	}
	if inflated != nil && err == nil {
		body, _ = io.ReadAll(io.LimitReader(inflated, limit+1)) // Only the start may be there.
	}
	if int64(len(body)) > limit {
		// A character that is cut in two would make UTF-8 look like something else.
		for cut := limit; cut > limit-utf8.UTFMax; cut-- {
			if utf8.Valid(body[:cut]) {
				limit = cut
				break
			}
		}
		body = body[:limit]
	}
	return charset.Declared(body, header.Get("Content-Type"))
}
