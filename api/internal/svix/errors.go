package svix

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/hookline/hookline/api/internal/httpstatus"
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type failure struct {
	Code   string `json:"code"`
	Detail string `json:"detail"`
}

type invalid struct {
	Detail []fault `json:"detail"`
}

type fault struct {
	Loc  []string `json:"loc"`
	Msg  string   `json:"msg"`
	Type string   `json:"type"`
}

var codes = map[domain.Code]string{
	domain.BadRequest: "bad_request", domain.Unauthorized: "authentication_failed", domain.Forbidden: "insufficient_access",
	domain.NotFound: "not_found", domain.Conflict: "conflict", domain.TooLarge: "payload_too_large",
	domain.RateLimited: "too_many_requests", domain.Internal: "server_error", domain.Unavailable: "service_unavailable",
}

// fieldNames has Svix's name for each of our fields that differs.
var fieldNames = map[string]string{
	"externalId": "uid", "type": "eventType", "data": "payload", "rateLimit": "throttleRate", "schema": "schemas", "group": "groupName",
	"overlap": "gracePeriodSeconds", "expiresIn": "expiry", "user": "sessionId", "cursor": "iterator", "idempotencyKey": "idempotency-key",
}

// refuse writes an error as Svix's clients read it, and in their words.
func refuse(o rest.Op, err *domain.Error) (status int, body any) {
	ours, message := err.Details.Field, err.Message
	field := cmp.Or(fieldNames[ours], ours)
	switch {
	case ours == "type" && strings.Contains(o.Route, "/event-type"):
		field = "name"
	case ours == "secret" && strings.HasSuffix(o.Route, "/rotate"):
		field = "key"
	}
	if ours == "externalId" {
		message = strings.ReplaceAll(message, ours, field)
	} else if rest, leads := strings.CutPrefix(message, ours+" "); leads && ours != "" {
		message = field + " " + rest
	}
	// The envelope has no details.
	message = strings.ReplaceAll(message, "details.supportedEventTypes", "the types at "+base+"/event-type")
	if err.Code != domain.BadRequest || field == "" {
		return httpstatus.Of(err.Code), failure{codes[err.Code], message}
	}
	place := "body"
	if slices.ContainsFunc(o.Params, func(p rest.Param) bool { return p.Name == field }) {
		place = "query"
	} else if strings.EqualFold(field, service.IdempotencyHeader) {
		place = "header"
	}
	return http.StatusUnprocessableEntity, invalid{[]fault{{append([]string{place}, strings.Split(field, ".")...), message, "value_error"}}}
}

func notImplemented(w http.ResponseWriter, _ *http.Request) {
	rest.WriteJSON(w, http.StatusNotImplemented, failure{
		"not_implemented", "Hookline has the operations of Svix's open-source server, and this is not one of them. Its manual's page on Svix names what to use instead.",
	})
}

// unsupported refuses a field that Hookline cannot honour.
func unsupported(field, instead string) error {
	return domain.Invalid(field, "Hookline does not support %s; %s", field, instead)
}

// required refuses a field that is absent, null or empty.
func required(field, value string) error {
	if value == "" {
		return domain.Invalid(field, "%s is required", field)
	}
	return nil
}
