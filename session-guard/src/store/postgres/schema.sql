CREATE TABLE IF NOT EXISTS session_guard_format (
    version integer PRIMARY KEY
);
CREATE TABLE IF NOT EXISTS session_guard_sessions (
    key bigint PRIMARY KEY,
    revision bigint NOT NULL,
    seen bigint NOT NULL,
    due bigint NOT NULL,
    guard text NOT NULL,
    owner bytea,
    record bytea NOT NULL
) WITH (fillfactor = 90);
CREATE INDEX IF NOT EXISTS session_guard_by_owner ON session_guard_sessions (owner) WHERE owner IS NOT NULL;
CREATE TABLE IF NOT EXISTS session_guard_ids (
    key bigint NOT NULL REFERENCES session_guard_sessions ON DELETE CASCADE,
    digest bytea NOT NULL,
    PRIMARY KEY (digest, key)
);
CREATE INDEX IF NOT EXISTS session_guard_by_key ON session_guard_ids (key);
INSERT INTO session_guard_format SELECT 1 WHERE NOT EXISTS (SELECT FROM session_guard_format);
