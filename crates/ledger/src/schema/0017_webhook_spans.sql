-- Runs of new events that a worker is sending from memory. See deliveries/spans.rs.
CREATE TABLE webhook_spans (
    claim     BIGINT PRIMARY KEY,
    game      TEXT COLLATE "C" NOT NULL,
    low       BIGINT NOT NULL,
    high      BIGINT NOT NULL,
    queued_at BIGINT NOT NULL,
    due_at    BIGINT NOT NULL
);
