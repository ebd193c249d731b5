# The system tenant's profile: the default one, with the operator's notices as its catalog.
name: standard
events:
  - type: endpoint.failing
    description: An endpoint's attempts have been failing for a while. Sent once a streak.
    example:
      tenantId: acme
      endpointId: 019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77
      url: https://example.com/webhooks
      consecutiveFailures: 0
      failingSince: "2026-01-15T09:30:00.000Z"
      errorKind: STATUS
      statusCode: 503
  - type: endpoint.disabled
    description: Hookline disabled an endpoint after its failures or a 410.
    example:
      tenantId: acme
      endpointId: 019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77
      url: https://example.com/webhooks
      consecutiveFailures: 10
      reason: 10 consecutive deliveries failed
  - type: endpoint.recovered
    description: A delivery succeeded at an endpoint that was failing or disabled.
    example:
      tenantId: acme
      endpointId: 019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77
      url: https://example.com/webhooks
      consecutiveFailures: 0
  - type: delivery.failed
    description: A delivery ended as failed, for any reason but its endpoint being disabled or its event erased.
    example:
      tenantId: acme
      endpointId: 019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77
      url: https://example.com/webhooks
      consecutiveFailures: 1
      deliveryId: 019b3a60-11f2-7b08-8c55-0e9d47a1c2b4
      eventId: 019b3a60-11f2-7a31-b6de-73c2f08e5a19
      eventType: invoice.paid
      failureReason: EXHAUSTED
      attemptCount: 10
  - type: certificate.expiring
    description: An endpoint's client certificate expires within 30 days, 7 days or 1 day, or has just expired.
    example:
      tenantId: acme
      endpointId: 019b3a52-7c10-7e4a-9d21-5f0c8a6b3e77
      url: https://example.com/webhooks
      consecutiveFailures: 0
      expiresAt: "2026-02-14T09:30:00.000Z"
