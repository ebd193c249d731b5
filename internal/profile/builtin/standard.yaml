name: standard
description: Standard Webhooks, which receivers verify with its stock libraries.

body:
  type: "{type}"
  timestamp: "{occurredAt}"
  data: "{data}"
contentType: application/json
spelling: published
eventId: "{uuid}"
headers:
  webhook-id: "{eventId}"
  webhook-timestamp: "{timestamp}"
  webhook-signature: "{signature}"
  User-Agent: "Hookline/{version}"
signature:
  content: "{eventId}.{timestamp}.{body}"
  timestamp: unix
  encoding: base64
  format: "v1,{mac}"
  separator: " "
secret:
  prefix: whsec_
  encoding: base64
  bytes: 32
  key: decoded
  readable: true

timeout: 15s
retry:
  delays: [5s, 5m, 30m, 2h, 5h, 10h, 14h, 20h, 24h]
  jitter: 10%
  expireAfter: 0s
  retryAfter: true
health:
  disableAfter: 10
  cooldown: 0s
  disableOnGone: true
  alertAfter: 5m
  hold: true
  minOutage: 0s
bounds:
  minTimeout: 100ms
  maxTimeout: 60s
  minDelay: 10ms
  maxDelay: 7d
  maxRetries: 30
maxEndpoints: 100
retention: 30d

keyPrefix: hk_
routes: []
events: []
