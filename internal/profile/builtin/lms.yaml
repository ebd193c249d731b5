name: lms
description: A learning platform's learner webhooks, managed in the dashboard.

body:
  event: "{type}"
  data: "{data}"
# Its receivers hash JSON.stringify(JSON.parse(body)), not the bytes that arrived.
spelling: javascript
headers:
  webhook-timestamp: "{timestamp}"
  webhook-signature: "{signature}"
signature: {content: "{timestamp}.{body}", timestamp: rfc3339, encoding: hex, format: "{mac}", separator: ""}
secret: {prefix: "", encoding: hex, bytes: 32, key: text, readable: true}

timeout: 10s
retry: {delays: [5s, 1m, 5m, 30m, 2h, 5h, 10h], jitter: 0s, expireAfter: 7d, retryAfter: false}
health: {disableAfter: 10, cooldown: 1h, disableOnGone: false, hold: false}
retention: 7d

events:
  - type: learner.updated
    description: A learner's details changed.
    schema: &learner
      type: object
      required: [attempt, user, connection]
      properties:
        attempt:
          type: [object, "null"]
          required: [id, userId, organizationId, moduleId, courseId, completedAt, data, createdAt, updatedAt, status, module]
          properties:
            id: &text {type: string}
            userId: *text
            organizationId: *text
            moduleId: *text
            courseId: *text
            completedAt: {type: [string, "null"], format: date-time}
            data: {type: object, additionalProperties: *text}
            createdAt: &time {type: string, format: date-time}
            updatedAt: *time
            status: {enum: [completed, passed, failed, in-progress, not-started]}
            score:
              type: object
              properties: {raw: {type: number}, max: {type: number}, min: {type: number}}
            module: {type: object}
        user:
          type: object
          required: [id, email, name]
          properties: {id: *text, email: *text, name: *text}
        connection:
          type: object
          required: [userId, organizationId, connectType, connectStatus, createdAt, updatedAt]
          properties:
            userId: *text
            organizationId: *text
            courseId: *text
            collectionId: *text
            externalId: {type: [string, "null"]}
            connectType: {enum: [invite, request]}
            connectStatus: {enum: [pending, accepted, rejected]}
            createdAt: *time
            updatedAt: *time
          anyOf:
            - required: [courseId, externalId]
            - required: [collectionId]
    example:
      attempt: null
      user: &user {id: user_1, email: learner@example.com, name: Example Learner}
      connection: &connection
        userId: user_1
        organizationId: org_1
        courseId: course_1
        externalId: null
        connectType: invite
        connectStatus: accepted
        createdAt: "2026-01-12T08:00:00.000Z"
        updatedAt: "2026-01-12T08:05:00.000Z"

  - type: learner.started
    description: A learner opened an activity for the first time.
    schema: *learner
    example:
      attempt:
        id: attempt_1
        userId: user_1
        organizationId: org_1
        moduleId: module_1
        courseId: course_1
        completedAt: null
        data: {}
        createdAt: "2026-01-15T10:00:00.000Z"
        updatedAt: "2026-01-15T10:00:00.000Z"
        status: in-progress
        module: {id: module_1}
      user: *user
      connection: *connection

  - type: learner.completed
    description: A learner finished an activity.
    schema: *learner
    example:
      attempt:
        id: attempt_1
        userId: user_1
        organizationId: org_1
        moduleId: module_1
        courseId: course_1
        completedAt: "2026-01-15T10:30:00.000Z"
        data: {lesson_status: passed}
        createdAt: "2026-01-15T10:00:00.000Z"
        updatedAt: "2026-01-15T10:30:00.000Z"
        status: passed
        score: {raw: 92, max: 100, min: 0}
        module: {id: module_1}
      user: *user
      connection: *connection
