//! Player ids: `{channel}:{user_id}`, or `{channel}:{store}:{user_id}` where a platform fronts many stores.

use platform_core::{AnyPlatform, Failure};
use topup_config::Game;

/// The server id of the wallets in a game that has no servers.
pub const NO_SERVER: &str = "0";

/// `payer` is the platform's part of the id.
pub fn player_id(channel: &str, payer: &str) -> String {
    format!("{channel}:{payer}")
}

/// The platform's part of `player`, if the player belongs to `channel`.
pub fn payer_of<'a>(channel: &str, player: &'a str) -> Option<&'a str> {
    let payer = player.strip_prefix(channel)?.strip_prefix(':')?;
    (!payer.is_empty()).then_some(payer)
}

/// Checks `player` as checkout does, and returns the id under which the ledger stores that player.
pub fn check_player(game: &Game, player: &str) -> Result<String, Failure> {
    let named = player
        .split_once(':')
        .and_then(|(name, payer)| Some((game.channel(name)?, payer)));
    let (channel, payer) = named.ok_or_else(|| Failure::Invalid {
        field: "player".into(),
        problem: "must start with one of the game's channels and a colon".into(),
    })?;
    channel.platform.check_payer(payer)?;
    Ok(player_id(&channel.name, payer))
}

/// The platform's own id for `player`.
pub fn user_id_of<'a>(platform: &str, player: &'a str) -> &'a str {
    let payer = player.split_once(':').map_or(player, |(_, payer)| payer);
    AnyPlatform::user_id_of(platform, payer)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_id_keeps_its_own_colons() {
        assert_eq!(user_id_of("junhai", "jh:1000000:a:b"), "a:b");
        assert_eq!(user_id_of("vronline", "vr:a:b"), "a:b");
    }

    #[test]
    fn a_channel_is_not_a_mere_prefix() {
        assert_eq!(payer_of("vr", "vr:7"), Some("7"));
        assert_eq!(payer_of("vr", "vr2:7"), None);
        assert_eq!(payer_of("vr", "vr:"), None);
    }
}
