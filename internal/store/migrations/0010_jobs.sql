-- All background work. chores, replays and erasures stay, for processes of release 0.2.0.
CREATE TABLE jobs (
  id             {KEY} PRIMARY KEY,
  kind           TEXT NOT NULL,
  tenant_uid     {KEY} NOT NULL,
  endpoint_id    {KEY} NOT NULL,
  -- A tenant's jobs with one line run in the order of their IDs.
  line           {KEY} NOT NULL,
  after_id       TEXT NOT NULL,
  after_sequence BIGINT NOT NULL,
  last_sequence  BIGINT NOT NULL,
  since_at       BIGINT,
  until_at       BIGINT,
  event_type     TEXT NOT NULL,
  sealed         {BYTES},
  dry_run        INTEGER NOT NULL,
  matched        BIGINT NOT NULL,
  created_at     BIGINT NOT NULL,
  finished_at    BIGINT,
  recipients     {BYTES}
);
CREATE INDEX jobs_in_line ON jobs (tenant_uid, line, id) WHERE finished_at IS NULL;
CREATE INDEX jobs_finished_by_owner ON jobs (tenant_uid, endpoint_id) WHERE finished_at IS NOT NULL;
CREATE INDEX jobs_finished_by_time ON jobs (finished_at) WHERE finished_at IS NOT NULL;

-- These rewrite no rows, and take their locks in the order in which a running process does.
ALTER TABLE deliveries ADD COLUMN size BIGINT NOT NULL DEFAULT 0;
ALTER TABLE signals ADD COLUMN tenant_uid {KEY} NOT NULL DEFAULT '';
ALTER TABLE signals ADD COLUMN asked BIGINT NOT NULL DEFAULT 0;
ALTER TABLE processes ADD COLUMN level INTEGER NOT NULL DEFAULT 0;
