ALTER TABLE tenants ADD COLUMN external_id {KEY} NOT NULL DEFAULT '';
CREATE UNIQUE INDEX tenants_by_external_id ON tenants (external_id) WHERE external_id <> '';
ALTER TABLE tenants ADD COLUMN updated_at BIGINT;
UPDATE tenants SET updated_at = created_at;

-- The ID that an imported endpoint had at its former sender.
ALTER TABLE endpoints ADD COLUMN former_id {KEY} NOT NULL DEFAULT '';

-- Only the hash of the publisher's own ID is kept here, so that erasing the event's content leaves no copy of it.
ALTER TABLE events ADD COLUMN external_hash {KEY};
CREATE UNIQUE INDEX events_by_external_hash ON events (tenant_uid, external_hash) WHERE external_hash IS NOT NULL;
ALTER TABLE events ADD COLUMN erase_at BIGINT;
CREATE INDEX events_to_erase ON events (erase_at) WHERE erase_at IS NOT NULL;

-- endpoint_id is set only where a route lists an endpoint's attempts, so that other tenants do not pay for the index.
ALTER TABLE attempts ADD COLUMN endpoint_id {KEY};
CREATE INDEX attempts_by_endpoint ON attempts (endpoint_id, started_at, delivery_id, number) WHERE endpoint_id IS NOT NULL;
ALTER TABLE attempts ADD COLUMN requested INTEGER NOT NULL DEFAULT 0;

ALTER TABLE event_types ADD COLUMN archived INTEGER NOT NULL DEFAULT 0;
ALTER TABLE event_types ADD COLUMN created_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE event_types ADD COLUMN updated_at BIGINT NOT NULL DEFAULT 0;
{SQLITE} UPDATE event_types SET created_at = unixepoch() * 1000, updated_at = unixepoch() * 1000;
{POSTGRES} UPDATE event_types SET created_at = extract(epoch FROM now()) * 1000, updated_at = extract(epoch FROM now()) * 1000;

-- The hash of the link that began a session.
ALTER TABLE sessions ADD COLUMN link_hash {KEY} NOT NULL DEFAULT '';
