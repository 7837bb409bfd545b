-- Fills an empty ledger with books that the audit accepts. mod.rs replaces the names that start with a colon.
-- Each player pays twice, leaves four more orders unpaid, gets one gift and spends four times. Games and channels take turns.
SET LOCAL enable_seqscan = on;
SET LOCAL work_mem = '256MB';
SET LOCAL jit = off;

CREATE TEMPORARY TABLE sales ON COMMIT DROP AS
SELECT id, wallet_id, channel, payer, channel || ':' || payer AS player, CAST(wallet_id AS TEXT) AS user_id,
    CASE game WHEN 0 THEN 'dragon' WHEN 1 THEN 'tiger' ELSE 'g' || game END AS game,
    -- Each game's newest server has three wallets.
    CASE WHEN wallet_id > :payments / 2 - 3 * :games THEN 'new' ELSE '1' END AS server_id,
    CASE WHEN (:payments - id) % 202 = 100 THEN 'reversed' WHEN (:payments - id) % 206 = 102 THEN 'rejected'
        ELSE 'fulfilled' END AS status,
    (:payments - id) % 214 = 0 AS has_conflict,
    :now - (:payments - id + 1) * :step AS paid_at
FROM generate_series(1, :payments) id,
    LATERAL (SELECT (id + 1) / 2 AS wallet_id) w,
    LATERAL (SELECT (wallet_id - 1) % :games AS game,
        CASE (wallet_id - 1) / :games % 2 WHEN 0 THEN '4399' ELSE 'junhai' END AS channel) g,
    LATERAL (SELECT CASE channel WHEN 'junhai' THEN '1:' ELSE '' END || wallet_id AS payer) p;

-- The older half are an earlier release's, which have no span.
INSERT INTO orders (order_id, game, channel, player, server_id, role_id, role_name, product_id, product_name, amount_fen,
    status, request_digest, polls, trace_id, span_id, created_at)
SELECT 'order' || id || '-' || try, game, channel, player, server_id, 'role' || wallet_id, 'Role ' || wallet_id, 'gems', 'Gems', 600,
    CASE WHEN try = 3 AND status <> 'rejected' THEN 'paid' ELSE 'expired' END, md5('' || id), 0, md5('' || id),
    CASE WHEN id > :payments / 2 THEN '0123456789abcdef' END, paid_at - 4000 + try * 1000
FROM sales, LATERAL (SELECT try FROM generate_series(1, 3) try WHERE id > 0) tries;

INSERT INTO payments (id, game, channel, platform, account, platform_order_id, reference, order_id, payer, player, server_id, role_id,
    product_id, amount_fen, cash_fen, coupon_fen, ordered_fen, refunded_fen, coins, status, source, witness, trace_id, created_at, updated_at)
SELECT id, game, channel, channel, game || '/' || channel, 'paid' || id, 'order' || id || '-3', 'order' || id || '-3', payer, player,
    server_id, 'role' || wallet_id, 'gems', 600, 600, 0, 600, CASE status WHEN 'rejected' THEN 600 ELSE 0 END, 60, status,
    'callback', 'platform', md5('' || id), paid_at, paid_at
FROM sales;

-- Two that are held for want of an order, at a price that no order has.
INSERT INTO payments (id, game, channel, platform, account, platform_order_id, reference, order_id, payer, player, server_id, role_id,
    product_id, amount_fen, cash_fen, coupon_fen, ordered_fen, coins, status, hold_reason, source, witness, trace_id, created_at, updated_at)
SELECT :payments + n, 'dragon', '4399', '4399', 'dragon/4399', 'held' || n, '', '', '0', '4399:0', '1', '',
    '', 700, 700, 0, 0, 70, 'held', 'no_order', 'callback', 'platform', '', :now, :now
FROM generate_series(1, 2) n;

-- Claims expire after 400 days, but for those behind a conflict.
INSERT INTO claims (payment_id, id, outcome, game, channel, platform, source, address, raw, trace_id, received_at, signature_reused,
    says, platform_order_id, reference, payer, amount_fen, coupon_fen, refunded_fen, test, coins, require_order, accept_test,
    amount_must_match, payer_may_differ)
SELECT s.id, claim, outcome, game, channel, channel, 'callback', '192.0.2.1', repeat('x', 200), md5('' || s.id), paid_at, false,
    'paid', 'paid' || s.id, 'order' || s.id || '-3', payer || whose, 600, 0, 0, false, 60, false, false, false, false
FROM sales s, LATERAL (SELECT 1 AS claim, 'granted' AS outcome, '' AS whose WHERE paid_at > :now - 399 * :day
    UNION ALL SELECT 2, 'conflict', 'x' WHERE has_conflict) heard;

INSERT INTO findings (kind, subject, game, payment_id, claim_id, code, params, raised_at, resolved_at)
SELECT 'conflict', id || ':digest', game, id, 2, 'doubtful_refund', '{}', paid_at, nullif(paid_at, :now - :step)
FROM sales WHERE has_conflict
UNION ALL
SELECT 'held_payment', '' || id, game, id, NULL, 'held', '{}', :now, NULL FROM payments WHERE id > :payments;
INSERT INTO conflict_names (name, is_payer, game, payment_id) SELECT payer || 'x', true, game, id FROM sales WHERE has_conflict;

INSERT INTO operator_actions (submission, action, subject, operator, reason, game, payment_id, created_at)
SELECT md5('' || id), 'dismiss', '' || id, 'ada', 'a ticket', game, id, paid_at FROM sales WHERE id % 21 = 0;

CREATE TEMPORARY TABLE transfers ON COMMIT DROP AS
SELECT *, row_number() OVER history AS position, sum(coins) OVER history AS balance FROM (
    SELECT id, kind, coins, stage, wallet_id, game, player, server_id, paid_at FROM sales s, LATERAL (
        SELECT 'grant' AS kind, 60 AS coins, 1 AS stage WHERE status <> 'rejected'
        UNION ALL SELECT 'reversal', -60, 4 WHERE status = 'reversed'
        UNION ALL SELECT 'credit', 5, 2 WHERE s.id % 2 = 0) own
    UNION ALL
    SELECT id * 2 - n, 'spend', -10, 3, wallet_id, game, player, server_id, paid_at FROM sales, generate_series(0, 1) n
) moves WINDOW history AS (PARTITION BY wallet_id ORDER BY stage, id);

INSERT INTO ledger_entries (transfer_id, kind, account, game, coins, wallet_id, position, balance, created_at)
SELECT id, kind, 'wallet', game, coins, wallet_id, position, balance, paid_at FROM transfers;

INSERT INTO spends (id, game, idempotency_key, player, server_id, coins, balance, created_at)
SELECT id, game, 'spend' || id, player, server_id, -coins, balance, paid_at FROM transfers WHERE kind = 'spend';

INSERT INTO credits (id, game, idempotency_key, player, server_id, coins, balance, reason, created_at)
SELECT id, game, 'credit' || id, player, server_id, coins, balance, 'a gift', paid_at FROM transfers WHERE kind = 'credit';

INSERT INTO wallets (id, player, game, server_id, balance, entry_count, grant_count)
SELECT wallet_id, min(player), min(game), min(server_id), sum(coins), count(*), count(*) FILTER (WHERE kind = 'grant')
FROM transfers GROUP BY wallet_id ORDER BY wallet_id;

-- An event's id is a digest of four texts, each after its length.
INSERT INTO outbox (game, sequence, id, payment_id, server_id, body, traceparent, created_at)
SELECT game, sequence, event_id, id, server_id,
    json_build_object('id', event_id, 'type', type, 'sequence', sequence, 'game', game, 'channel', channel, 'platform', channel,
        'platform_order_id', 'paid' || id, 'order_id', 'order' || id || '-3', 'reference', 'order' || id || '-3', 'player', player,
        'user_id', user_id, 'server_id', server_id, 'role_id', 'role' || wallet_id, 'amount_fen', 600, 'ordered_fen', 600,
        'product_id', 'gems', 'coins', coins, 'balance', balance, 'source', 'callback'),
    '', paid_at
FROM (
    SELECT s.*, t.coins, t.balance, type, row_number() OVER (PARTITION BY s.game ORDER BY s.id, t.stage) AS sequence,
        'evt_' || left(encode(sha256(
            int8send(length(type)) || convert_to(type, 'UTF8') || int8send(length(s.game)) || convert_to(s.game, 'UTF8')
            || int8send(length(channel)) || convert_to(channel, 'UTF8')
            || int8send(length('paid' || s.id)) || convert_to('paid' || s.id, 'UTF8')), 'hex'), 32) AS event_id
    FROM transfers t JOIN sales s ON s.id = t.id,
        LATERAL (SELECT CASE kind WHEN 'grant' THEN 'payment.fulfilled' ELSE 'payment.reversed' END AS type) named
    WHERE kind IN ('grant', 'reversal')
) events ORDER BY id, sequence;

INSERT INTO games (game, last_sequence) SELECT game, max(sequence) FROM outbox GROUP BY game;
INSERT INTO relay_cursors (game, sequence, previous) SELECT game, last_sequence, 0 FROM games;

-- 28800000 turns a time into Beijing's.
INSERT INTO daily_totals (day, game, channel, platform, payments, amount_fen, coins, reversals, reversed_fen, last_callback_at)
SELECT (paid_at + 28800000) / :day, game, channel, channel, count(*), 600 * count(*), 60 * count(*),
    count(*) FILTER (WHERE status = 'reversed'), 600 * count(*) FILTER (WHERE status = 'reversed'), max(paid_at)
FROM sales WHERE status <> 'rejected' GROUP BY 1, 2, 3 ORDER BY 1;

INSERT INTO movements (payment_id, game, channel, platform, kind, day, own_day, payments, amount_fen, coins, reversals, reversed_fen, created_at)
SELECT id, game, channel, channel, 'refund', (paid_at + 28800000) / :day, (paid_at + 28800000) / :day, 0, 0, 0, 1, 600, paid_at
FROM sales WHERE status = 'reversed';

INSERT INTO refusals (game, channel, cause, detail, raw, address, received_at)
SELECT 'dragon', '4399', 'bad_signature', '', 'orderid=' || n, '192.0.2.2', :now FROM generate_series(1, 40) n;

SELECT setval(pg_get_serial_sequence(name, 'id'), last)
FROM (VALUES ('payments', :payments + 2), ('spends', :payments * 2), ('credits', :payments), ('wallets', :payments / 2)) used (name, last);

-- The jobs have kept up, and the events have aged out of NATS.
INSERT INTO marks (name, position, moved_at)
SELECT name, position, (extract(epoch FROM clock_timestamp()) * 1000) FROM (
    SELECT 'audit-new/' || walk AS name, position FROM (VALUES
        ('payments', :payments + 2), ('entries/payments', :payments + 2), ('spends', :payments * 2), ('entries/spends', :payments * 2),
        ('credits', :payments), ('entries/credits', :payments), ('wallets', :payments / 2), ('days', (:now + 28800000) / :day)
    ) walks (walk, position)
    UNION ALL SELECT 'audit-new/events/' || game, last_sequence FROM games
    UNION ALL SELECT 'confirmations/' || game, last_sequence FROM games WHERE game LIKE 'g%'
    UNION ALL SELECT 'retention/claims', :now - 400 * :day
    UNION ALL SELECT 'retention-' || kind || '/' || game || '/' || channel, :now - 499 * :day
        FROM games, unnest(ARRAY['4399', 'junhai']) channel, unnest(ARRAY['checkouts', 'other-orders']) kind
    UNION ALL SELECT 'stream/horizon', :now
) kept_up;
