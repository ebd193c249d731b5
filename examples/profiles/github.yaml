# Signs as GitHub does: over the body alone, with no timestamp, so receivers
# must guard against replays by the delivery ID.
name: github
extends: standard
description: GitHub's headers and signature, with the data as the whole body.

body: "{data}"
headers:
  X-GitHub-Event: "{type}"
  X-GitHub-Delivery: "{deliveryId}"
  X-Hub-Signature-256: "{signature}"
  User-Agent: "Hookline/{version}"
signature:
  content: "{body}"
  encoding: hex
  format: "sha256={mac}"
  separator: ""
secret:
  prefix: ""
  encoding: hex
  key: text
timeout: 10s
