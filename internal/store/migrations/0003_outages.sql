ALTER TABLE endpoints ADD COLUMN paused INTEGER NOT NULL DEFAULT 0;
ALTER TABLE endpoints ADD COLUMN resumed_at BIGINT;
-- outage is JSON, or empty for a healthy endpoint. The next two repeat the parts of it that queries go by.
ALTER TABLE endpoints ADD COLUMN outage TEXT NOT NULL DEFAULT '';
ALTER TABLE endpoints ADD COLUMN failing_since BIGINT;
ALTER TABLE endpoints ADD COLUMN held_until BIGINT;
ALTER TABLE endpoints ADD COLUMN duty_at BIGINT;
CREATE INDEX endpoints_with_duty ON endpoints (duty_at) WHERE duty_at IS NOT NULL;

ALTER TABLE deliveries ADD COLUMN missed_at BIGINT;
ALTER TABLE deliveries ADD COLUMN extra INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN extras INTEGER NOT NULL DEFAULT 0;
CREATE INDEX deliveries_missed ON deliveries (endpoint_id, missed_at) WHERE missed_at IS NOT NULL;

ALTER TABLE tenants ADD COLUMN contacts TEXT NOT NULL DEFAULT '';

-- A mail outlasts its sending and its endpoint, because the limits on mail count it.
CREATE TABLE mails (
  id          {KEY} PRIMARY KEY,
  tenant_uid  {KEY} NOT NULL,
  endpoint_id {KEY} NOT NULL,
  notice      TEXT NOT NULL,
  facts       TEXT NOT NULL,
  unsent      TEXT NOT NULL,
  due_at      BIGINT NOT NULL,
  start_at    BIGINT
);
CREATE INDEX mails_by_endpoint ON mails (endpoint_id, id);
CREATE INDEX mails_by_tenant ON mails (tenant_uid, due_at);
CREATE INDEX mails_to_start ON mails (start_at) WHERE start_at IS NOT NULL;
