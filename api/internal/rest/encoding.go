package rest

import (
	"bufio"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/hookline/hookline/internal/charset"
	"github.com/hookline/hookline/internal/domain"
)

const gzipMagic = "\x1f\x8b"

func contentEncoding(r *http.Request) string {
	return strings.ToLower(strings.TrimSpace(r.Header.Get("Content-Encoding")))
}

// inflated returns the body without its compression, if it has any. It goes by the first bytes
// too, since a gateway may inflate a body and leave the header. The limit applies to both forms.
func inflated(r *http.Request, limit int64) (body io.Reader, compressed bool, err error) {
	coding := contentEncoding(r)
	if coding != "gzip" && coding != "x-gzip" && coding != "deflate" {
		return r.Body, false, nil
	}
	sent := bufio.NewReader(http.MaxBytesReader(nil, r.Body, limit))
	switch start, _ := sent.Peek(len(gzipMagic)); { // An error comes again with the next read.
	case string(start) == gzipMagic:
		body, err = gzip.NewReader(sent)
	case coding == "deflate" && len(start) > 0 && start[0]&0x0f == 8:
		body, err = zlib.NewReader(sent)
	default:
		return sent, false, nil
	}
	return body, true, err
}

// asUTF8 honours a byte-order mark, which Windows tools add unasked, and the charset that the request declares.
func asUTF8(r *http.Request, body []byte) ([]byte, error) {
	if strings.HasPrefix(string(body[:min(len(body), len(gzipMagic))]), gzipMagic) {
		return nil, domain.Errorf(domain.BadRequest, "the body is compressed with gzip; say so with the header Content-Encoding: gzip")
	}
	if body = charset.Decode(body); utf8.Valid(body) {
		return body, nil
	}
	if coding := contentEncoding(r); coding == "br" || coding == "zstd" || coding == "compress" || strings.Contains(coding, ",") {
		return nil, domain.Errorf(domain.BadRequest, "the Content-Encoding %.40q is not supported; use gzip, or none", coding)
	}
	if body = charset.Declared(body, r.Header.Get("Content-Type")); !utf8.Valid(body) {
		return nil, domain.Errorf(domain.BadRequest, "the body is not valid UTF-8; encode it as UTF-8, or name its charset in Content-Type")
	}
	return body, nil
}
