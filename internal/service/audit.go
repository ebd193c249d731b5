package service

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// entry describes what the caller is doing now. The tenant is zero for what concerns the whole deployment.
func (c Caller) entry(t domain.Tenant, action domain.Action, target string, details domain.AuditDetails) domain.AuditEntry {
	e := domain.AuditEntry{
		Actor: domain.ActorAdmin, ActorName: c.Name, OwnName: c.Via == domain.ViaLink, Via: cmp.Or(c.Via, domain.ViaAPI),
		Action: action, TenantUID: t.UID, TenantID: t.ID, Target: target, Details: details,
	}
	e.ID, e.At = domain.NewID()
	if c.Via == domain.ViaWorkflow {
		e.Actor = domain.ActorWorkflow
	}
	if c.Key != nil {
		e.Actor = c.Key.ID
	}
	// A key's name would pass for that of the person whom a link was made for.
	if c.Key != nil && c.Via != domain.ViaLink {
		e.ActorName, e.OwnName = c.Key.Name, !c.Key.IsService()
	}
	return e
}

// audit logs an action that concerns no tenant, in the transaction that carries it out.
func (c Caller) audit(tx *store.Tx, action domain.Action, target string, details domain.AuditDetails) error {
	return tx.AddAuditEntry(c.entry(domain.Tenant{}, action, target, details))
}

// audit logs an action within the tenant, in the transaction that carries it out.
func (sc *Scope) audit(tx *store.Tx, action domain.Action, target string, details domain.AuditDetails) error {
	return tx.AddAuditEntry(sc.Caller.entry(sc.Tenant, action, target, details))
}

// auditEndpoint is audit for an action on an endpoint or, if deliveryID is not empty, on one of its deliveries.
func (sc *Scope) auditEndpoint(tx *store.Tx, action domain.Action, e domain.Endpoint, deliveryID string, details domain.AuditDetails) error {
	details.Host = hostOf(e)
	entry := sc.Caller.entry(sc.Tenant, action, cmp.Or(deliveryID, e.ID), details)
	entry.Managed = e.ManagedBy != ""
	return tx.AddAuditEntry(entry)
}

// auditReveal logs the reading of an endpoint's credentials, which changes nothing else.
func (sc *Scope) auditReveal(ctx context.Context, action domain.Action, e domain.Endpoint) error {
	return sc.write(ctx, e.ID, func(tx *store.Tx) error { return sc.auditEndpoint(tx, action, e, "", domain.AuditDetails{}) })
}

// auditUpdate logs an edit of an endpoint, unless it changed no field.
func (sc *Scope) auditUpdate(tx *store.Tx, before, e domain.Endpoint, fields []string) error {
	if len(fields) == 0 {
		return nil
	}
	details := domain.AuditDetails{Fields: fields}
	for _, field := range fields {
		switch field {
		case "url":
			details.PreviousHost = hostOf(before)
		case "status":
			details.Status = string(e.Status)
		case "paused":
			details.Paused = &e.Paused
		}
	}
	return sc.auditEndpoint(tx, domain.EndpointUpdate, e, "", details)
}

func hostOf(e domain.Endpoint) string {
	target, _ := domain.ParseTarget("url", e.URL) // It was checked when it was saved.
	return target.Authority
}

// AuditQuery narrows the audit log. Its fields are text as the caller wrote it, empty for any.
type AuditQuery struct {
	TenantID, Actor, Action, Target string
	Since, Until                    string
	// WithoutLinks leaves out the making of links, which an app does at each view of a page, unless Action asks for it.
	WithoutLinks bool
}

func (aq AuditQuery) filter() (f store.AuditFilter, err error) {
	f = store.AuditFilter{TenantID: aq.TenantID, Actor: aq.Actor, Target: aq.Target, Action: domain.Action(aq.Action)}
	if f.Action != "" && !slices.Contains(domain.Actions, f.Action) {
		return f, domain.Invalid("action", "action must be one of %s", strings.Trim(fmt.Sprint(domain.Actions), "[]"))
	}
	if aq.WithoutLinks && f.Action == "" {
		f.ExceptAction = domain.LinkCreate
	}
	f.Period, err = domain.ParsePeriod(aq.Since, aq.Until)
	return f, cmp.Or(err, domain.CheckText("tenantId", aq.TenantID, maxNameLength), domain.CheckText("actor", aq.Actor, maxNameLength), domain.CheckText("target", aq.Target, maxNameLength))
}

// Audit lists the entries of the whole deployment, newest first. A tenant's caller gets its own.
func (s *Service) Audit(ctx context.Context, c Caller, aq AuditQuery, page domain.Page) (list domain.List[domain.AuditEntry], err error) {
	if c.TenantUID != "" {
		sc, err := s.OwnTenant(ctx, c)
		if err != nil {
			return list, err
		}
		return sc.Audit(ctx, aq, page)
	}
	f, err := aq.filter()
	if err = cmp.Or(c.NeedAdmin(), err); err != nil {
		return list, err
	}
	return s.readAudit(ctx, f, page)
}

// Audit lists the tenant's entries, newest first. They are not those of a deleted tenant that had its ID.
func (sc *Scope) Audit(ctx context.Context, aq AuditQuery, page domain.Page) (list domain.List[domain.AuditEntry], err error) {
	f, err := aq.filter()
	if err = cmp.Or(sc.MayInspect(), err); err != nil {
		return list, err
	}
	f.TenantID, f.TenantUID, f.HideManaged = cmp.Or(f.TenantID, sc.Tenant.ID), sc.Tenant.UID, sc.Caller.HideManaged
	list, err = sc.svc.readAudit(sc.share(ctx), f, page)
	for i, e := range list.Items {
		if !e.OwnName && sc.Caller.TenantUID != "" {
			list.Items[i].ActorName = ""
		}
	}
	return list, err
}

func (s *Service) readAudit(ctx context.Context, f store.AuditFilter, page domain.Page) (list domain.List[domain.AuditEntry], err error) {
	err = s.store.Snapshot(ctx, func(q *store.Queries) (err error) {
		list, err = q.Audit(f, page)
		return err
	})
	return list, err
}
