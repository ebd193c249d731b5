// Package fair shares what a process has among tenants: a Line gives them turns, a Queue does so for their endpoints,
// and a Pool divides room. A tenant that is alone waits for nobody.
package fair

import "context"

type tenantKey struct{}

// For marks work as a tenant's, so that what it waits for further down is shared out by that tenant.
func For(ctx context.Context, tenant string) context.Context {
	if TenantOf(ctx) == tenant {
		return ctx
	}
	return context.WithValue(ctx, tenantKey{}, tenant)
}

// TenantOf returns the mark that For has made. It is empty for the process's own work.
func TenantOf(ctx context.Context) string {
	tenant, _ := ctx.Value(tenantKey{}).(string)
	return tenant
}
