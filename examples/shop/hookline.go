package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

// hookline is all the client that the shop needs.
type hookline struct{ url, key string }

type eventType struct {
	Description string `json:"description"`
	Group       string `json:"group"`
	Example     order  `json:"example"`
}

type tenant struct {
	Name string `json:"name"`
}

type event struct {
	Type           string `json:"type"`
	Data           order  `json:"data"`
	IdempotencyKey string `json:"idempotencyKey"`
}

type linkRequest struct {
	Embed bool   `json:"embed"`
	Theme string `json:"theme"`
}

type link struct {
	URL string `json:"url"`
}

func tenantPath(id string) string { return "/tenants/" + url.PathEscape(id) }

// call sends a request, and reads the reply into out unless that is nil.
func (h hookline) call(ctx context.Context, method, path string, in, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, h.url+"/api/v1"+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+h.key)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	reply, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return err
	case response.StatusCode/100 != 2:
		return fmt.Errorf("%s %s: %s", method, path, reply)
	case out == nil:
		return nil
	}
	return json.Unmarshal(reply, out)
}
