name: opentrain-partner
extends: opentrain
description: OpenTrain's partner platform webhooks and their routes.

headers:
  X-OpenTrain-Event: "{type}"
  X-OpenTrain-Delivery: "{deliveryId}"
  X-OpenTrain-Signature: "t={timestamp},{signature}"
  User-Agent: OpenTrain-Partner-Webhooks/1.0

maxEndpoints: 100
keyPrefix: ot_ptk_
routes: [opentrain-partner]
requireFeature: ""

events:
  - type: contract.started
    description: Work under a contract began.
    example: {contractId: contract_1}
    exampleAttributes: {resourceId: contract_1, jobId: job_1}
  - type: contract.ended
    description: A contract came to its end.
    example: {contractId: contract_1}
    exampleAttributes: {resourceId: contract_1, jobId: job_1}
  - type: project_link.created
    description: A project was linked to a job.
    example: {projectLinkId: link_1}
    exampleAttributes: {resourceId: link_1, jobId: job_1}
  - type: project_link.removed
    description: A project's link to a job was removed.
    example: {projectLinkId: link_1}
    exampleAttributes: {resourceId: link_1, jobId: job_1}
  - type: install.revoked
    description: A customer withdrew the platform's access.
    example: {installId: install_1}
    exampleAttributes: {resourceId: install_1, jobId: job_1}
  - type: milestone.funded
    description: Money was put into a milestone.
    example: {milestoneId: milestone_1, contractId: contract_1}
    exampleAttributes: {resourceId: milestone_1, jobId: job_1}
  - type: milestone.budget_low
    description: A milestone's budget is running out.
    example: {milestoneId: milestone_1, contractId: contract_1}
    exampleAttributes: {resourceId: milestone_1, jobId: job_1}
  - type: milestone.budget_depleted
    description: A milestone's budget is used up.
    example: {milestoneId: milestone_1, contractId: contract_1}
    exampleAttributes: {resourceId: milestone_1, jobId: job_1}
