<?php

// Receives one game's webhooks, and applies each event once to a SQLite database.
//
//     WEBHOOK_SECRET=whsec_... GAME_DATABASE=game.db php -S 127.0.0.1:8000 webhook.php
//
// Under a real web server, keep the database outside the document root.

declare(strict_types=1);

const TOLERANCE_SECONDS = 300;

/** Checks a Standard Webhooks signature. `$body` must be the bytes as they arrived. */
function is_authentic(string $secret, string $body): bool
{
    $key = base64_decode(preg_replace('/^whsec_/', '', $secret), true)
        ?: throw new RuntimeException('WEBHOOK_SECRET must be whsec_ and then base64');
    $id = $_SERVER['HTTP_WEBHOOK_ID'] ?? '';
    $timestamp = $_SERVER['HTTP_WEBHOOK_TIMESTAMP'] ?? '';
    if (abs(time() - (int) $timestamp) > TOLERANCE_SECONDS) {
        return false;
    }
    $expected = 'v1,' . base64_encode(hash_hmac('sha256', "$id.$timestamp.$body", $key, true));
    // While a secret is being rotated, there is a signature for each.
    foreach (explode(' ', $_SERVER['HTTP_WEBHOOK_SIGNATURE'] ?? '') as $signature) {
        if (hash_equals($expected, $signature)) {
            return true;
        }
    }
    return false;
}

function open_database(string $path): PDO
{
    $database = new PDO("sqlite:$path", options: [PDO::ATTR_ERRMODE => PDO::ERRMODE_EXCEPTION]);
    $database->exec('
        CREATE TABLE IF NOT EXISTS applied_events (id TEXT PRIMARY KEY);
        CREATE TABLE IF NOT EXISTS purses (
            player TEXT, server_id TEXT, coins INTEGER NOT NULL, PRIMARY KEY (player, server_id)
        )');
    return $database;
}

/** @param array<string, mixed> $event */
function apply(PDO $database, array $event): string
{
    if (!in_array($event['type'], ['payment.fulfilled', 'payment.reversed'], true)) {
        return 'ignored';
    }
    // One transaction: the id and the coins are both stored, or neither is.
    $database->beginTransaction();
    $note = $database->prepare('INSERT INTO applied_events VALUES (?) ON CONFLICT DO NOTHING');
    $note->execute([$event['id']]);
    $isNew = $note->rowCount() === 1;
    if ($isNew) {
        // A reversal's coins are negative, and may take the purse below zero.
        $database->prepare('
            INSERT INTO purses VALUES (?, ?, ?)
            ON CONFLICT (player, server_id) DO UPDATE SET coins = coins + excluded.coins
        ')->execute([$event['player'], $event['server_id'], $event['coins']]);
    }
    $database->commit();
    return $isNew ? 'applied' : 'duplicate';
}

function setting(string $name): string
{
    return getenv($name) ?: throw new RuntimeException("set $name");
}

// With display_errors on, PHP answers 200 to a crash, and topup would take that for acceptance.
http_response_code(500);

$body = file_get_contents('php://input');
if (!is_authentic(setting('WEBHOOK_SECRET'), $body)) {
    http_response_code(401);
    exit("the signature does not verify, or the clocks differ\n");
}
$event = json_decode($body, true, flags: JSON_THROW_ON_ERROR);
$outcome = apply(open_database(setting('GAME_DATABASE')), $event);
error_log("$outcome {$event['id']}");
http_response_code(204);
