-- Notices that could not be settled when they came, and are tried again without an operator.
-- Each is also a row of parked_messages, where the order query of every release looks for it.
CREATE TABLE deferrals (
    message_id  BIGINT PRIMARY KEY,
    game        TEXT COLLATE "C" NOT NULL,
    failures    BIGINT NOT NULL, -- of this notice alone; waiting for a lock is none
    due_at      BIGINT NOT NULL,
    deferred_at BIGINT NOT NULL
);
CREATE INDEX deferrals_by_game ON deferrals (game, message_id);
