-- The events on which an endpoint's present filter ran over its budget: how many, and the latest.
ALTER TABLE endpoints ADD COLUMN overruns BIGINT NOT NULL DEFAULT 0;
ALTER TABLE endpoints ADD COLUMN overrun_at BIGINT;
ALTER TABLE endpoints ADD COLUMN overrun_event TEXT NOT NULL DEFAULT '';
