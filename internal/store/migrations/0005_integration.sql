-- A service key is one whose tenant_uid is empty.
ALTER TABLE api_keys ADD COLUMN expires_at BIGINT;
ALTER TABLE api_keys ADD COLUMN last_used_at BIGINT;

ALTER TABLE sessions ADD COLUMN embed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN theme TEXT NOT NULL DEFAULT '';
ALTER TABLE sessions ADD COLUMN return_url TEXT NOT NULL DEFAULT '';

-- metadata is JSON, or empty for none.
ALTER TABLE tenants ADD COLUMN metadata TEXT NOT NULL DEFAULT '';
ALTER TABLE endpoints ADD COLUMN metadata TEXT NOT NULL DEFAULT '';
ALTER TABLE endpoints ADD COLUMN external_id {KEY} NOT NULL DEFAULT '';
CREATE UNIQUE INDEX endpoints_by_external_id ON endpoints (tenant_uid, external_id) WHERE external_id <> '';

CREATE TABLE event_types (
  type        {KEY} PRIMARY KEY,
  description TEXT NOT NULL,
  group_name  TEXT NOT NULL,
  deprecated  INTEGER NOT NULL,
  validated   INTEGER NOT NULL,
  json_schema {BYTES},
  example     {BYTES}
);

-- The encrypted results of requests that had an idempotency key.
CREATE TABLE receipts (
  id         {KEY} PRIMARY KEY,
  sealed     {BYTES} NOT NULL,
  expires_at BIGINT NOT NULL
);
CREATE INDEX receipts_by_age ON receipts (expires_at);
