-- Slots move into their endpoint's row, which every change to them locks and rewrites anyway.
ALTER TABLE endpoints ADD COLUMN slots TEXT NOT NULL DEFAULT '';
UPDATE endpoints SET slots = (
  SELECT string_agg(delivery_id || ' ' || queued_at || ' ' || sending || ' ' || expires_at, ',') FROM slots WHERE endpoint_id = endpoints.id
) WHERE id IN (SELECT endpoint_id FROM slots);
DROP TABLE slots;

-- Which events of its range a fan-out is for.
ALTER TABLE chores ADD COLUMN wanted {BYTES};

-- A replay's progress outlasts its chore, so that its caller can read the final count.
CREATE TABLE replays (
  id          {KEY} PRIMARY KEY,
  endpoint_id {KEY} NOT NULL,
  queued      BIGINT NOT NULL,
  finished_at BIGINT
);
