-- The request whole, so that it can be verified again. Version 0.1.0 kept only `raw`.
ALTER TABLE refusals ADD COLUMN request BYTEA;
-- Each of a channel's shelves has its own limits, in rows and in bytes.
ALTER TABLE refusals ADD COLUMN shelf TEXT COLLATE "C" NOT NULL DEFAULT 'callbacks';
ALTER TABLE refusals ADD COLUMN bytes BIGINT NOT NULL DEFAULT 0;
-- When it verified after all, and was settled.
ALTER TABLE refusals ADD COLUMN settled_at BIGINT;
CREATE INDEX refusals_by_shelf ON refusals (game, channel, shelf, id, bytes);
