-- See 0006_event_ids.postgres.sql. SQLite can't drop a column's constraint, and keeps its index on the id alone.
SELECT 1;
