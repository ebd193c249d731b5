name: svix
description: Svix's webhooks and its API, for its client libraries.
body: "{data}"
eventId: "msg_{ksuid}"
headers:
  svix-id: "{eventId}"
  svix-timestamp: "{timestamp}"
  svix-signature: "{signature}"
  User-Agent: "Hookline/{version}"
secret: {bytes: 24}
timeout: 30s
retry: {delays: [5s, 5m, 30m, 2h, 5h, 10h, 10h]}
health: {disableAfter: 1, minOutage: 120h, disableOnGone: false, hold: false}
maxEndpoints: 1000
retention: 90d
routes: [svix]
