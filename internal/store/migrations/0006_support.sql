-- An erased event keeps only the hash of its idempotency key, which may name a person too.
ALTER TABLE events ADD COLUMN erased_at BIGINT;
ALTER TABLE events ADD COLUMN erased_key {KEY};
CREATE INDEX events_by_erased_key ON events (tenant_uid, erased_key) WHERE erased_key IS NOT NULL;
ALTER TABLE deliveries ADD COLUMN erased INTEGER NOT NULL DEFAULT 0;
CREATE INDEX deliveries_erased ON deliveries (endpoint_id, status, id) WHERE erased = 1;

CREATE TABLE erasures (
  id              {KEY} PRIMARY KEY,
  tenant_uid      {KEY} NOT NULL,
  dry_run         INTEGER NOT NULL,
  event_type      TEXT NOT NULL,
  sealed          {BYTES},
  after_sequence  BIGINT NOT NULL,
  before_sequence BIGINT NOT NULL,
  matched         BIGINT NOT NULL,
  finished_at     BIGINT
);
CREATE INDEX erasures_unfinished ON erasures (id) WHERE finished_at IS NULL;

ALTER TABLE tenants ADD COLUMN retention_ms BIGINT NOT NULL DEFAULT 0;
CREATE INDEX tenants_by_retention ON tenants (retention_ms) WHERE retention_ms > 0;

ALTER TABLE sessions ADD COLUMN user_name TEXT NOT NULL DEFAULT '';

-- An entry outlasts its tenant.
CREATE TABLE audit (
  id         {KEY} PRIMARY KEY,
  made_at    BIGINT NOT NULL,
  actor      {KEY} NOT NULL,
  actor_name TEXT NOT NULL,
  via        TEXT NOT NULL,
  action     {KEY} NOT NULL,
  tenant_uid {KEY} NOT NULL,
  tenant_id  {KEY} NOT NULL,
  target     {KEY} NOT NULL,
  details    TEXT NOT NULL,
  own_name   INTEGER NOT NULL,
  managed    INTEGER NOT NULL
);
CREATE INDEX audit_by_tenant ON audit (tenant_id, id);
CREATE INDEX audit_by_target ON audit (target, id);
CREATE INDEX audit_by_actor ON audit (actor, id);
CREATE INDEX audit_by_action ON audit (action, id);

-- The processes of a cluster, so that a new encryption key is used only once they all have it.
CREATE TABLE processes (
  id      {KEY} PRIMARY KEY,
  host    TEXT NOT NULL,
  key_id  TEXT NOT NULL,
  seen_at BIGINT NOT NULL
);

-- SQLite now zeroes the pages that it frees. Filling those that it freed before, and freeing them again, zeroes them too.
{SQLITE} CREATE TABLE filler (zeros BLOB);
{SQLITE} WITH RECURSIVE free(bytes) AS (SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size UNION ALL SELECT bytes - 1048576 FROM free WHERE bytes > 1048576)
{SQLITE}   INSERT INTO filler SELECT zeroblob(min(bytes, 1048576) + 4096) FROM free;
{SQLITE} DROP TABLE filler;
