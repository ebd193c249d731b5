# Signs as Stripe does, so that Stripe's libraries verify the requests.
name: stripe
extends: standard
description: Stripe's event shape and signature.

body:
  id: "{eventId}"
  object: event
  created: "{occurredAtUnix}"
  type: "{type}"
  livemode: true
  data:
    object: "{data}"
eventId: "evt_{hex}"
headers:
  Stripe-Signature: "t={timestamp},{signature}"
  User-Agent: "Hookline/{version}"
signature:
  content: "{timestamp}.{body}"
  encoding: hex
  format: "v1={mac}"
  separator: ","
secret:
  encoding: hex
  key: text
