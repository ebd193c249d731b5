name: opentrain
description: OpenTrain's public API webhooks, with their routes and the /updates feed.

body:
  id: "{sequence}"
  type: "{type}"
  apiVersion: v1
  createdAt: "{occurredAt}"
  resourceId: "{attributes.resourceId}"
  jobId: "{attributes.jobId}"
  data: "{data}"
headers:
  X-OpenTrain-Event: "{type}"
  X-OpenTrain-Delivery: "{deliveryId}"
  X-OpenTrain-Signature: "t={timestamp},{signature}"
  User-Agent: OpenTrain-Webhooks/1.0
signature: {content: "{timestamp}.{body}", timestamp: unix, encoding: hex, format: "v1={mac}", separator: ""}
secret: {prefix: whsec_, encoding: hex, bytes: 32, key: text, readable: false}

timeout: 10s
retry: {delays: [1m, 5m, 30m, 120m], jitter: 0s, retryAfter: false}
health: {disableAfter: 10, disableOnGone: false, hold: false}
maxEndpoints: 10

keyPrefix: ot_pat_
routes: [opentrain]
requireFeature: public_api_webhooks

events:
  - type: proposal.received
    description: A proposal came in for a job.
    scope: proposals:read
    example: {proposalId: proposal_1}
    exampleAttributes: {resourceId: proposal_1, jobId: job_1}
  - type: proposal.status_changed
    description: A proposal has a new status.
    scope: proposals:read
    example: {proposalId: proposal_1}
    exampleAttributes: {resourceId: proposal_1, jobId: job_1}
  - type: message.received
    description: A message came in.
    scope: messages:read
    example: {messageId: message_1, conversationId: conversation_1}
    exampleAttributes: {resourceId: message_1, jobId: job_1}
  - type: contract.created
    description: A contract was made.
    scope: payments:read
    example: {contractId: contract_1}
    exampleAttributes: {resourceId: contract_1, jobId: job_1}
  - type: milestone.status_changed
    description: A milestone has a new status.
    scope: payments:read
    example: {milestoneId: milestone_1, contractId: contract_1}
    exampleAttributes: {resourceId: milestone_1, jobId: job_1}
  - type: payment.pending
    description: A payment waits to be made.
    scope: payments:read
    example: {paymentId: payment_1, contractId: contract_1}
    exampleAttributes: {resourceId: payment_1, jobId: job_1}
  - type: approval.confirmed
    description: An approval was confirmed.
    scope: payments:read
    example: {approvalId: approval_1}
    exampleAttributes: {resourceId: approval_1, jobId: job_1}
  - type: contract.budget_state_changed
    description: A contract's budget is in a new state.
    scope: payments:read
    example: {contractId: contract_1}
    exampleAttributes: {resourceId: contract_1, jobId: job_1}
