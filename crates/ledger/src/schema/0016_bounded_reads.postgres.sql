-- Led by the game, the key lets a merge read one game's wallets alone. A second index would cost every new wallet a write.
-- SQLite can't drop a constraint, and keeps the key that is led by the player.
CREATE UNIQUE INDEX wallets_by_game ON wallets (game, player, server_id);
ALTER TABLE wallets DROP CONSTRAINT wallets_player_game_server_id_key;
