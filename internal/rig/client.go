package rig

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"
)

var httpClient = &http.Client{
	Timeout:       time.Minute,
	Transport:     &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: 30 * time.Second},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Client calls the API with one key.
type Client struct {
	URL, Key string
	// Header is sent with each request.
	Header http.Header
}

// Reply is an answer, read whole.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends a request. A string or []byte body goes as it is, and any other but nil as JSON.
func (c Client) Do(ctx context.Context, method, path string, body any) (reply Reply, err error) {
	var text []byte
	switch b := body.(type) {
	case nil:
	case string:
		text = []byte(b)
	case []byte:
		text = b
	default:
		if text, err = json.Marshal(b); err != nil {
			return reply, err
		}
	}
	req, err := http.NewRequestWithContext(ctx, method, c.URL+path, bytes.NewReader(text))
	if err != nil {
		return reply, err
	}
	for name, values := range c.Header {
		req.Header[name] = values
	}
	if c.Key != "" {
		req.Header.Set("Authorization", "Bearer "+c.Key)
	}
	resp, err := httpClient.Do(req)
	if err != nil {
		return reply, err
	}
	defer func() { _ = resp.Body.Close() }()
	reply = Reply{Status: resp.StatusCode, Header: resp.Header}
	reply.Body, err = io.ReadAll(resp.Body)
	return reply, err
}

// Call is Do for a request that must succeed, with its reply read into a T.
func Call[T any](ctx context.Context, c Client, method, path string, body any) (out T, err error) {
	reply, err := c.Do(ctx, method, path, body)
	switch {
	case err != nil:
	case reply.Status/100 != 2:
		err = fmt.Errorf("%s %s: %d %s", method, path, reply.Status, reply.Body)
	case len(reply.Body) > 0:
		err = json.Unmarshal(reply.Body, &out)
	}
	return out, err
}

// All reads every page of a list. path must have a query, if only "?".
func All[T any](ctx context.Context, c Client, path string) (items []T, err error) {
	for page := (List[T]{HasMore: true}); page.HasMore; items = append(items, page.Items...) {
		if page, err = Call[List[T]](ctx, c, http.MethodGet, path+"&limit=250&cursor="+page.NextCursor, nil); err != nil {
			return nil, err
		}
	}
	return items, nil
}

// TenantPath returns the base of a tenant's routes.
func TenantPath(id string) string { return "/api/v1/tenants/" + id }
