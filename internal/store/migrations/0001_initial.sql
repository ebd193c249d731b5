-- One text serves both databases: migrate.go fills in the words in braces.
-- Times are Unix milliseconds. There are no foreign keys, because rows are purged
-- in small batches after their owner is gone.

CREATE TABLE settings (
  name  {KEY} PRIMARY KEY,
  value TEXT NOT NULL
);

CREATE TABLE tenants (
  id         {KEY} PRIMARY KEY,
  uid        {KEY} NOT NULL UNIQUE,
  name       TEXT NOT NULL,
  profile    TEXT NOT NULL,
  features   TEXT NOT NULL,
  created_at BIGINT NOT NULL,
  sequence   BIGINT NOT NULL,
  routing    TEXT NOT NULL
);

CREATE TABLE api_keys (
  id          {KEY} PRIMARY KEY,
  tenant_uid  {KEY} NOT NULL,
  name        TEXT NOT NULL,
  hint        TEXT NOT NULL,
  scopes      TEXT NOT NULL,
  integration TEXT NOT NULL,
  created_at  BIGINT NOT NULL,
  hash        {KEY} NOT NULL UNIQUE
);
CREATE INDEX api_keys_by_tenant ON api_keys (tenant_uid, id);

CREATE TABLE sessions (
  hash       {KEY} PRIMARY KEY,
  link       INTEGER NOT NULL,
  tenant_uid {KEY} NOT NULL,
  key_id     {KEY} NOT NULL,
  read_only  INTEGER NOT NULL,
  expires_at BIGINT NOT NULL
);

CREATE TABLE endpoints (
  id                   {KEY} PRIMARY KEY,
  tenant_uid           {KEY} NOT NULL,
  tenant_id            TEXT NOT NULL,
  profile              TEXT NOT NULL,
  managed_by           TEXT NOT NULL,
  created_at           BIGINT NOT NULL,
  url                  TEXT NOT NULL,
  event_types          TEXT NOT NULL,
  description          TEXT NOT NULL,
  header_names         TEXT NOT NULL,
  controls             TEXT NOT NULL,
  sealed               {BYTES} NOT NULL,
  updated_at           BIGINT NOT NULL,
  status               TEXT NOT NULL,
  disabled_at          BIGINT,
  disabled_reason      TEXT NOT NULL,
  disabled_until       BIGINT,
  consecutive_failures INTEGER NOT NULL,
  failure_count        BIGINT NOT NULL,
  last_triggered_at    BIGINT,
  tripped              INTEGER NOT NULL,
  alarmed              INTEGER NOT NULL,
  last_outcome         BIGINT NOT NULL,
  next_admit_ns        BIGINT,
  next_send_ns         BIGINT
);
CREATE INDEX endpoints_by_tenant ON endpoints (tenant_uid, id);
CREATE INDEX endpoints_cooling ON endpoints (disabled_until) WHERE disabled_until IS NOT NULL;

CREATE TABLE events (
  id              {KEY} PRIMARY KEY,
  tenant_uid      {KEY} NOT NULL,
  sequence        BIGINT NOT NULL,
  type            {KEY} NOT NULL,
  idempotency_key {KEY} NOT NULL,
  occurred_at     BIGINT NOT NULL,
  created_at      BIGINT NOT NULL,
  body_profile    TEXT NOT NULL,
  body_head       {BYTES},
  body_tail       {BYTES},
  attributes      {BYTES},
  data            {BYTES} NOT NULL,
  body_data       {BYTES}
);
CREATE INDEX events_feed ON events (tenant_uid, sequence);
CREATE INDEX events_by_type ON events (tenant_uid, type, sequence);
CREATE UNIQUE INDEX events_by_key ON events (tenant_uid, idempotency_key) WHERE idempotency_key <> '';

CREATE TABLE deliveries (
  id               {KEY} PRIMARY KEY,
  tenant_uid       {KEY} NOT NULL,
  endpoint_id      {KEY} NOT NULL,
  event_id         {KEY} NOT NULL,
  event_type       {KEY} NOT NULL,
  sequence         BIGINT NOT NULL,
  created_at       BIGINT NOT NULL,
  status           {KEY} NOT NULL,
  failure_reason   TEXT NOT NULL,
  finished_at      BIGINT,
  attempt_count    INTEGER NOT NULL,
  next_attempt_at  BIGINT,
  stage            INTEGER NOT NULL,
  place            BIGINT NOT NULL,
  generation       INTEGER NOT NULL,
  reset_run        TEXT NOT NULL,
  reset_generation INTEGER NOT NULL,
  tries            INTEGER NOT NULL,
  claimed          INTEGER NOT NULL,
  queued_at        BIGINT NOT NULL,
  held_for         BIGINT,
  expires_at       BIGINT,
  check_at         BIGINT
) {CLUSTERED};
-- Given an index in the order of IDs, PostgreSQL walks the whole table along it to find
-- an endpoint's newest failure. This operator class finds an ID and offers no such order.
{POSTGRES} ALTER TABLE deliveries DROP CONSTRAINT deliveries_pkey;
{POSTGRES} CREATE UNIQUE INDEX deliveries_by_id ON deliveries (id text_pattern_ops);
{POSTGRES} ALTER TABLE deliveries REPLICA IDENTITY USING INDEX deliveries_by_id;
CREATE UNIQUE INDEX deliveries_by_event ON deliveries (event_id, endpoint_id);
CREATE INDEX deliveries_log ON deliveries (endpoint_id, status, id);
CREATE INDEX deliveries_by_type ON deliveries (endpoint_id, event_type, status, id);
CREATE INDEX deliveries_queue ON deliveries (endpoint_id, stage, place, id) WHERE status = 'PENDING';
CREATE INDEX deliveries_to_check ON deliveries (check_at) WHERE check_at IS NOT NULL;

CREATE TABLE attempts (
  delivery_id     {KEY} NOT NULL,
  number          INTEGER NOT NULL,
  started_at      BIGINT NOT NULL,
  duration_ms     BIGINT NOT NULL,
  url             TEXT NOT NULL,
  request_headers TEXT NOT NULL,
  status_code     INTEGER NOT NULL,
  error_kind      TEXT NOT NULL,
  error           TEXT NOT NULL,
  response_body   TEXT NOT NULL,
  PRIMARY KEY (delivery_id, number)
);

CREATE TABLE slots (
  endpoint_id {KEY} NOT NULL,
  delivery_id {KEY} NOT NULL,
  queued_at   BIGINT NOT NULL,
  sending     INTEGER NOT NULL,
  expires_at  BIGINT NOT NULL,
  PRIMARY KEY (endpoint_id, delivery_id, queued_at)
) {CLUSTERED};

-- What each endpoint's health workflow has yet to read.
CREATE TABLE outcomes (
  endpoint_id  {KEY} NOT NULL,
  number       BIGINT NOT NULL,
  outcome      TEXT NOT NULL,
  count_before INTEGER NOT NULL,
  PRIMARY KEY (endpoint_id, number)
) {CLUSTERED};

-- Deliveries whose workflow must be told to look at the store.
CREATE TABLE signals (
  delivery_id {KEY} PRIMARY KEY
) {CLUSTERED};

CREATE TABLE chores (
  id             {KEY} PRIMARY KEY,
  kind           TEXT NOT NULL,
  tenant_uid     {KEY} NOT NULL,
  endpoint_id    {KEY} NOT NULL,
  since_at       BIGINT,
  until_at       BIGINT,
  after_id       TEXT NOT NULL,
  after_sequence BIGINT NOT NULL,
  last_sequence  BIGINT NOT NULL,
  created_at     BIGINT NOT NULL
);
CREATE INDEX chores_by_endpoint ON chores (endpoint_id);

CREATE TABLE hour_stats (
  endpoint_id {KEY} NOT NULL,
  hour_at     BIGINT NOT NULL,
  succeeded   BIGINT NOT NULL,
  failed      BIGINT NOT NULL,
  total_ms    BIGINT NOT NULL,
  slowest_ms  BIGINT NOT NULL,
  PRIMARY KEY (endpoint_id, hour_at)
) {CLUSTERED};
CREATE INDEX hour_stats_by_age ON hour_stats (hour_at);
