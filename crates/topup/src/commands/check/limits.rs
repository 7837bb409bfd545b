//! Warns of the limits that are not set, without which a leaked key or one admin could create any number of coins.

use topup_config::{Config, Game, GrantLimits};

pub fn missing(config: &Config) -> Vec<String> {
    let (console, mut warnings) = (&config.console, Vec::new());
    let admins = |game: &str| {
        let operators = console.operators.values();
        operators.filter(|one| one.is_admin_of(game)).count()
    };
    if console.approval_above.is_none() {
        let risk = "is not set, so one admin can give any number of coins";
        warnings.push(format!("console.approval_above_yuan: {risk}"));
    }
    for (name, game) in &config.games {
        if console.approval_above.is_some() && admins(name) == 1 {
            warnings.push(format!(
                "console.operators: {name} has one admin, so nobody can approve a large grant; add a second"
            ));
        }
        if let Some(channels) = lacking(game, |limits| limits.hold_above.is_none()) {
            warnings.push(format!(
                "games.{name}.hold_above_yuan: is not set for {channels}, so a forged payment of any size is granted"
            ));
        }
        if let Some(channels) = lacking(game, |limits| limits.pause_above_per_hour.is_none()) {
            warnings.push(format!(
                "games.{name}.pause_above_yuan_per_hour: is not set for {channels}, so nothing stops a flood of forged payments"
            ));
        }
    }
    warnings
}

/// The names of the channels that lack a limit, if any do. The test platform is skipped, since it has no key to leak.
fn lacking(game: &Game, lacks: fn(GrantLimits) -> bool) -> Option<String> {
    let channels = game.channels.values();
    let exposed = channels.filter(|channel| !channel.platform.is_test() && lacks(channel.limits));
    let names = Vec::from_iter(exposed.map(|channel| &*channel.name));
    (!names.is_empty()).then(|| names.join(", "))
}
