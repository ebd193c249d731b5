// Package compat holds the vendors' management routes, as thin translations of the native operations.
package compat

import (
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// Register adds every set. Each serves only the tenants whose profile names it.
func Register(a *rest.API) {
	registerTrainAR(a)
	registerOpenTrain(a)
	registerPartner(a)
	registerH(a)
}

// set builds the routes of one dialect.
type set struct {
	base    string
	dialect rest.Dialect
}

func (s *set) op(method, path, id, summary string, status int, params ...rest.Param) rest.Op {
	return rest.Op{
		Route: method + " " + s.base + path, ID: id, Summary: summary, Status: status, Params: params,
		Tag: "Compatible: " + s.dialect.Name, Dialect: &s.dialect,
	}
}

func subscription(url string, eventTypes []string) service.EndpointChange {
	return service.EndpointChange{URL: domain.Some(url), EventTypes: domain.Some(eventTypes)}
}

// unlessNull treats null as absent: the vendors' generated clients send it for fields that they leave alone.
func unlessNull[T any](f rest.Field[T]) domain.Optional[T] {
	if f.Null {
		return domain.Optional[T]{}
	}
	return f.Optional
}
