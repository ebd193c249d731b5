package domain

import (
	"cmp"
	"maps"
	"mime"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const maxHeaderBytes = 8 << 10

// TransportHeader reports whether a header frames the request, so that only Hookline may set it.
func TransportHeader(name string) bool {
	return slices.Contains([]string{
		"connection", "content-encoding", "content-length", "content-type", "expect", "host", "keep-alive",
		"proxy-authorization", "proxy-connection", "te", "trailer", "transfer-encoding", "upgrade",
	}, strings.ToLower(name))
}

// MergeHeaders validates an endpoint's new custom headers. A masked value keeps the stored
// one. reserved names the profile's own headers. Errors never repeat a value.
func MergeHeaders(given, stored map[string]string, reserved []string) (map[string]string, error) {
	if len(given) > MaxHeaders {
		err := Invalid("headers", "an endpoint takes at most %d headers; remove some", MaxHeaders)
		err.Details.Limit = MaxHeaders
		return nil, err
	}
	merged := make(map[string]string, len(given))
	for _, name := range slices.Sorted(maps.Keys(given)) {
		value := strings.Trim(given[name], " \t")
		_, repeated := LookupHeader(merged, name)
		switch {
		case !httpguts.ValidHeaderFieldName(name) || len(name) > 256:
			// The name is withheld too: a whole pasted header line ends up here, value and all.
			return nil, Invalid("headers", "a header name is not valid; use up to 256 letters, digits and hyphens")
		case TransportHeader(name) || slices.ContainsFunc(reserved, func(r string) bool { return strings.EqualFold(r, name) }):
			return nil, Invalid("headers", "every request has the header %s already; remove it", name)
		case repeated:
			return nil, Invalid("headers", "the header %s is given twice; keep one", name)
		case !httpguts.ValidHeaderFieldValue(value):
			return nil, Invalid("headers", "the value of %s holds a line break or a control character; remove it", name)
		case len(value) > maxHeaderBytes:
			return nil, Invalid("headers", "the value of %s is longer than %d bytes; shorten it", name, maxHeaderBytes)
		case value == Mask:
			var ok bool
			if value, ok = LookupHeader(stored, name); !ok {
				return nil, Invalid("headers", "the value of %s is the mask, and none is stored; give the real value", name)
			}
		}
		merged[name] = value
	}
	return merged, nil
}

// LookupHeader finds a header whatever its case.
func LookupHeader(headers map[string]string, name string) (string, bool) {
	for key, value := range headers {
		if strings.EqualFold(key, name) {
			return value, true
		}
	}
	return "", false
}

// IsJSONType reports whether a Content-Type says that the body is JSON in UTF-8.
func IsJSONType(contentType string) bool {
	mediaType, parameters, err := mime.ParseMediaType(contentType)
	return err == nil && (strings.HasSuffix(mediaType, "/json") || strings.HasSuffix(mediaType, "+json")) &&
		httpguts.ValidHeaderFieldValue(contentType) && strings.EqualFold(cmp.Or(parameters["charset"], "utf-8"), "utf-8")
}
