package engine

import (
	"go.opentelemetry.io/otel/sdk/resource"
	"go.temporal.io/server/temporal"
	"go.uber.org/fx"
)

// The server describes its process for traces even when they are off, and refuses to start if it cannot name the user.
// A container's user is often only a number. The server's own traces stay off, so it needs no description.
func init() {
	temporal.ServiceTracingModule = fx.Options(temporal.ServiceTracingModule, fx.Decorate(resource.Empty))
}
