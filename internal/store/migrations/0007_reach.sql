-- What a transformation made of an event, for each schedule of a delivery.
CREATE TABLE transformed (
  delivery_id  {KEY} NOT NULL,
  queued_at    BIGINT NOT NULL,
  content_type TEXT NOT NULL,
  problem      TEXT NOT NULL,
  body         {BYTES},
  PRIMARY KEY (delivery_id, queued_at)
);
ALTER TABLE deliveries ADD COLUMN transformed_at BIGINT;
ALTER TABLE attempts ADD COLUMN transformed_at BIGINT;

ALTER TABLE endpoints ADD COLUMN warn_at BIGINT;
CREATE INDEX endpoints_to_warn ON endpoints (warn_at) WHERE warn_at IS NOT NULL;
