name: trainar
description: TrainAR's webhook format and subscription routes.

body:
  event: "{type}"
  event_id: "{eventId}"
  timestamp: "{occurredAt}"
  data: "{data}"
eventId: "evt-{uuid}"
headers:
  X-Webhook-Timestamp: "{timestamp}"
  X-Webhook-Signature: "{signature}"
signature: {content: "{timestamp}.{body}", timestamp: unix, encoding: hex, format: "{mac}", separator: ""}
secret: {prefix: "", encoding: hex, bytes: 32, key: text, readable: true}

timeout: 15s
retry: {delays: [10s, 60s], jitter: 5s, retryAfter: false}
health: {disableAfter: 0, disableOnGone: false, hold: false}

keyPrefix: tak_
routes: [trainar]

events:
  - type: task.created
    description: Someone, the API or an integration made a task.
    schema:
      type: object
      required: [task_id, title, status, source, external_id, assigned_to, created_at]
      properties:
        task_id: &uuid {type: string, format: uuid}
        title: &text {type: string}
        status: {const: open}
        source: {enum: [api, manual, integration]}
        external_id: &optionalText {type: [string, "null"]}
        assigned_to: &optionalUUID {type: [string, "null"], format: uuid}
        created_at: &time {type: string, format: date-time}
    example:
      task_id: 7b1f6c52-3d0e-4a89-b7c4-92e5d8a01f36
      title: Replace the pump seal
      status: open
      source: api
      external_id: WO-1042
      assigned_to: null
      created_at: "2026-05-18T09:00:00.000Z"

  - type: task.status_changed
    description: A task went from one status to another.
    schema: &statusChange
      type: object
      required: [task_id, title, previous_status, new_status, external_id, source, integration, session_id, changed_by, changed_at]
      properties:
        task_id: *uuid
        title: *text
        previous_status: &status {enum: [open, in_progress, completed, cancelled]}
        new_status: *status
        external_id: *optionalText
        source: *text
        integration:
          type: [object, "null"]
          required: [integration_id, provider]
          properties: {integration_id: *uuid, provider: *text}
        session_id: *optionalUUID
        changed_by: &actor {enum: [session, user, integration, api]}
        changed_at: *time
    example:
      task_id: 7b1f6c52-3d0e-4a89-b7c4-92e5d8a01f36
      title: Replace the pump seal
      previous_status: in_progress
      new_status: completed
      external_id: WO-1042
      source: api
      integration: null
      session_id: null
      changed_by: user
      changed_at: "2026-05-18T10:00:00.000Z"

  - type: task.completed
    description: A task was finished. Publish it in one batch with its task.status_changed.
    schema:
      allOf:
        - *statusChange
        - required: [completion_source, completed_at, session_summary]
          properties:
            completion_source: *actor
            completed_at: *time
            session_summary: &summary {type: [object, "null"]}
    example:
      task_id: 7b1f6c52-3d0e-4a89-b7c4-92e5d8a01f36
      title: Replace the pump seal
      previous_status: in_progress
      new_status: completed
      external_id: WO-1042
      source: api
      integration: null
      session_id: null
      changed_by: user
      changed_at: "2026-05-18T10:00:00.000Z"
      completion_source: user
      completed_at: "2026-05-18T10:00:00.000Z"
      session_summary: null

  - type: session.started
    description: A device began a training session.
    schema:
      type: object
      required: [session_id, user_id, user_name, seat_id, bundle_name, session_name, video_url, started_at]
      properties:
        session_id: *uuid
        user_id: *uuid
        user_name: *text
        seat_id: *uuid
        bundle_name: *optionalText
        session_name: *optionalText
        video_url: *optionalText
        started_at: *time
    example:
      session_id: c4a90e17-68b2-4f5d-8e3a-1d7f20b9c645
      user_id: 2e85d3b0-9a41-4c76-a0f8-63b1c7e4d529
      user_name: Example User
      seat_id: 90d7a4e3-52c8-4b1f-9f60-8a3e5c12b7d4
      bundle_name: Pump maintenance
      session_name: null
      video_url: null
      started_at: "2026-05-18T09:18:00.000Z"

  - type: session.completed
    description: A training session ended. It carries the length, the video and a summary.
    schema:
      type: object
      required: [session_id, user_id, user_name, status, started_at, ended_at, duration_minutes, minutes_consumed, video_url, task_id, task_title, session_summary]
      properties:
        session_id: *uuid
        user_id: *uuid
        user_name: *text
        status: *text
        started_at: *time
        ended_at: *time
        duration_minutes: {type: number}
        minutes_consumed: {type: number}
        video_url: *text
        task_id: *optionalUUID
        task_title: *optionalText
        session_summary: *summary
    example:
      session_id: c4a90e17-68b2-4f5d-8e3a-1d7f20b9c645
      user_id: 2e85d3b0-9a41-4c76-a0f8-63b1c7e4d529
      user_name: Example User
      status: completed
      started_at: "2026-05-18T09:18:00.000Z"
      ended_at: "2026-05-18T09:53:00.000Z"
      duration_minutes: 35
      minutes_consumed: 35
      video_url: https://example.com/videos/c4a90e17
      task_id: null
      task_title: null
      session_summary: null

  - type: skill.executed
    description: A device, the API or an agent ran a skill.
    schema:
      type: object
      required: [execution_id, skill_id, skill_name, session_id, user_id, status, response_target, duration_ms, executed_at]
      properties:
        execution_id: *uuid
        skill_id: *uuid
        skill_name: *text
        session_id: *optionalUUID
        user_id: *optionalUUID
        status: {enum: [success, failure]}
        response_target: *text
        duration_ms: {type: number}
        executed_at: *time
    example:
      execution_id: 5f3c81d9-07ae-42b6-bc15-e49a6d70f823
      skill_id: a8160b7e-d4f3-4952-87c9-3b5e02d6a1f0
      skill_name: Look up a part
      session_id: null
      user_id: null
      status: success
      response_target: device
      duration_ms: 820
      executed_at: "2026-05-18T09:30:00.000Z"
