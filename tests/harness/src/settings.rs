//! The configuration that every test starts from.

use std::collections::BTreeMap;

use toml::{Table, Value};

use crate::{Account, Platform, Sandbox};

/// Each gives 10 coins a yuan, and has one channel on each platform, named after the platform.
pub const GAMES: [&str; 2] = ["dragon", "tiger"];
/// The token of the operator `ada`.
pub const ADMIN_TOKEN: &str = "admin-token-for-tests-0123456789abcdef";
/// The token of the operator `vic`.
pub const VIEWER_TOKEN: &str = "viewer-token-for-tests-0123456789abcdef";

pub fn api_key(game: &str) -> String {
    format!("{game}-api-key-for-tests-0123456789abcdef")
}

pub(crate) type Accounts = BTreeMap<(String, Platform), Account>;

/// The operators and games, with a new account in the sandbox for each channel.
pub(crate) fn games_and_operators(sandbox: &Sandbox) -> (Table, Accounts) {
    let mut text = format!(
        "[console.operators]\n\
         ada = {{ role = \"admin\", token = \"{ADMIN_TOKEN}\" }}\n\
         vic = {{ role = \"viewer\", token = \"{VIEWER_TOKEN}\" }}\n"
    );
    let mut accounts = Accounts::new();
    for game in GAMES {
        text += &format!(
            "[games.{game}]\napi_key = \"{}\"\ncoins_per_yuan = 10\n",
            api_key(game)
        );
        for platform in Platform::ALL {
            let account = Account::new(platform, (1001 + accounts.len()).to_string());
            sandbox.register(&account);
            text += &format!(
                "[games.{game}.channels.{platform}]\n{}",
                account.channel_toml(&sandbox.url())
            );
            accounts.insert((game.to_owned(), platform), account);
        }
    }
    (text.parse().expect("valid TOML"), accounts)
}

/// Lays `text` over `base`, table by table.
pub(crate) fn merge(base: &mut Table, text: &str) {
    fn merge_tables(base: &mut Table, over: Table) {
        for (key, value) in over {
            match (base.get_mut(&key), value) {
                (Some(Value::Table(inner)), Value::Table(over)) => merge_tables(inner, over),
                (_, value) => drop(base.insert(key, value)),
            }
        }
    }
    merge_tables(base, text.parse().unwrap_or_else(|error| panic!("{error}")));
}
