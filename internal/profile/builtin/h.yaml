name: h
description: H's at-most-once session webhooks and their routes.

body:
  type: "{type}"
  id: "{eventId}"
  created_at: "{occurredAt}"
  data: "{data}"
eventId: "evt_{hex}"
headers:
  X-H-Webhook-Timestamp: "{timestamp}"
  X-H-Webhook-Signature: "{signature}"
signature: {content: "{timestamp}.{body}", timestamp: unix, encoding: hex, format: "sha256={mac}", separator: ""}
secret: {prefix: whsec_, encoding: hex, bytes: 32, key: text, readable: false}

timeout: 10s
retry: {delays: [], jitter: 0s, retryAfter: false}
health: {disableAfter: 0, disableOnGone: false, hold: false}
maxEndpoints: 10

routes: [h]

events:
  - type: session.status_updated
    description: A session went from one status to another.
    schema:
      type: object
      required: [session_id, status, previous_status]
      properties:
        session_id: {type: string}
        status:
          enum: [pending, running, paused, idle, awaiting_tool_results, completed, failed, timed_out, interrupted]
        previous_status:
          enum: [pending, running, paused, idle, awaiting_tool_results, completed, failed, timed_out, interrupted, null]
    example:
      session_id: 3a6e90c1-b25d-47f8-91e4-0c8d5b7f2a63
      status: completed
      previous_status: running
