-- Lets pages and jobs find what they need without reading the whole ledger.
-- A checkout, a grant and a spend write to none of these indexes, but for a channel's first totals of a day.
-- Tables are locked in the order in which settling writes them.

CREATE INDEX payments_by_reversal ON payments (updated_at) WHERE status = 'reversed';

-- The payer, order and role that the claim behind each conflict names, so that a search finds its payment.
CREATE TABLE conflict_names (
    name       TEXT COLLATE "C" NOT NULL, -- its first 200 characters
    is_payer   BOOLEAN NOT NULL,
    game       TEXT COLLATE "C" NOT NULL, -- the finding's
    payment_id BIGINT NOT NULL,
    PRIMARY KEY (name, is_payer, game, payment_id)
);
INSERT INTO conflict_names (name, is_payer, game, payment_id)
SELECT DISTINCT substr(name, 1, 200), part = 1, game, payment_id FROM (
    SELECT f.game, f.payment_id, part,
        (SELECT CASE part WHEN 1 THEN payer WHEN 2 THEN reference ELSE role_id END
         FROM claims c WHERE c.payment_id = f.payment_id AND c.id = f.claim_id) AS name
    FROM findings f, (SELECT 1 AS part UNION ALL SELECT 2 UNION ALL SELECT 3) parts WHERE f.kind = 'conflict'
) named WHERE name <> '';

-- Version 0.1.0 rejected payments without raising a finding for their refunds.
INSERT INTO findings (kind, subject, game, payment_id, code, params, raised_at)
SELECT 'refund_owed', CAST(id AS TEXT), game, id, 'refund_owed', '{}', updated_at FROM payments
WHERE status <> 'fulfilled' AND status = 'rejected' AND refunded_fen < amount_fen AND NOT test
ON CONFLICT DO NOTHING;

CREATE INDEX corrections_by_refund ON corrections (created_at) WHERE refunded_fen > 0;

-- The orders that orders_by_checkout leaves out: those that were imported, or made by an older release.
CREATE INDEX orders_from_elsewhere ON orders (game, channel, created_at) WHERE span_id IS NULL;

-- The ids of the unpaid orders that were deleted. retention/orders.rs says why they are kept.
CREATE TABLE pruned_orders (
    order_id TEXT COLLATE "C" NOT NULL,
    game     TEXT COLLATE "C" NOT NULL,
    PRIMARY KEY (order_id, game)
);

CREATE INDEX daily_totals_by_channel ON daily_totals (game, channel, platform, day);

CREATE INDEX operator_actions_by_time ON operator_actions (created_at);
CREATE INDEX operator_actions_by_operator ON operator_actions (operator, id);
CREATE INDEX operator_actions_by_action ON operator_actions (action, id);
CREATE INDEX operator_actions_by_game ON operator_actions (game, id);

-- What a job has worked out at some cost, for the next process that runs it. Deleting a row only repeats that work.
CREATE TABLE checkpoints (
    name TEXT COLLATE "C" PRIMARY KEY,
    body TEXT NOT NULL
);
