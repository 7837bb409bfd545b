use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::Method;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use topup_config::{Channel, Config, Game, Permission};
use topup_ledger::{Signoff, payer_of, player_id};

use super::url::path_params;
use crate::Api;
use crate::problem::{Problem, Reason, Result};

/// The game in the path, once the request's key is known to permit the request. Handlers can reach a game only through
/// this.
pub struct Tenant {
    pub game: Arc<Game>,
    /// The configuration as it was when the request arrived.
    pub config: Arc<Config>,
    /// The name of the key among the game's `keys`, or `None` for its `api_key`.
    key_name: Option<String>,
}

impl Tenant {
    pub fn name(&self) -> &str {
        &self.game.name
    }

    /// A sign-off for the audit log, with the API key's name as the operator.
    pub fn sign_off(&self, reason: &str, submission: &str) -> Signoff {
        Signoff {
            operator: (self.key_name.as_ref())
                .map_or("api_key".into(), |name| format!("key:{name}")),
            reason: reason.to_owned(),
            submission: format!("api/{submission}"),
            authority: topup_ledger::Authority::Unlimited,
        }
    }

    /// The id of a player of `channel` as the ledger has it, whichever of the channel's names `player` starts with.
    pub fn player_of(&self, channel: &Channel, player: &str) -> Result<String> {
        let payer = channel.names().find_map(|name| payer_of(name, player));
        payer
            .map(|payer| player_id(&channel.name, payer))
            .ok_or_else(|| {
                let must = format!(
                    "must be a player of this channel, as in `{}:123`",
                    channel.name
                );
                Problem::invalid("player", &must)
            })
    }

    /// The channel that a request's body names.
    pub fn channel(&self, name: &str) -> Result<&Channel> {
        self.game.channel(name).map(Arc::as_ref).ok_or_else(|| {
            let names: Vec<_> = self.game.channels.keys().map(String::as_str).collect();
            Problem::invalid(
                "channel",
                &format!("must be one of this game's channels: {}", names.join(", ")),
            )
        })
    }
}

impl FromRequestParts<Api> for Tenant {
    type Rejection = Problem;

    /// An unknown game is answered like a wrong key, so that strangers can't list the games.
    async fn from_request_parts(parts: &mut Parts, api: &Api) -> Result<Self> {
        let params = path_params(parts).await?;
        let key = bearer_token(parts).ok_or_else(|| {
            Problem::new(
                Reason::BadApiKey,
                "send the game's api_key as `Authorization: Bearer KEY`",
            )
        })?;
        let config = api.config.current();
        let name = params
            .iter()
            .find(|&(param, _)| param == "game")
            .map(|(_, name)| name);
        if name.is_some_and(|name| config.is_unreadable(name)) {
            return Err(Problem::new(
                Reason::GameUnavailable,
                "this game's file in topup's configuration has a mistake; try again later",
            ));
        }
        let game = name.and_then(|name| config.game(name));
        let game = game.ok_or_else(unknown_key)?;
        Ok(Self {
            key_name: admit(game, key, parts)?,
            game: Arc::clone(game),
            config,
        })
    }
}

/// Checks that `key` may make this request. Returns the key's name, or `None` for the game's `api_key`.
fn admit(game: &Game, key: &str, request: &Parts) -> Result<Option<String>> {
    if game.api_key.matches(key) {
        return Ok(None);
    }
    let limited = game.keys.iter().find(|own| own.secret.matches(key));
    let limited = limited.ok_or_else(unknown_key)?;
    let name = &limited.name;
    let detail = match permission_for(request) {
        Some(needed) if limited.may.contains(&needed) => return Ok(Some(name.clone())),
        Some(needed) => format!("the key {name} lacks `{}` in its `may`", needed.name()),
        None => "only the game's api_key may do this".to_owned(),
    };
    Err(Problem::new(Reason::KeyNotAllowed, detail))
}

/// The permission that a request needs, judged by its method and the last word of its path. A route that is not listed
/// here is closed to limited keys.
fn permission_for(request: &Parts) -> Option<Permission> {
    match (&request.method, request.uri.path().rsplit('/').next()?) {
        (&Method::GET | &Method::HEAD, _) => Some(Permission::Read),
        (&Method::POST, "logins") => Some(Permission::Login),
        (&Method::POST, "orders" | "purchases") => Some(Permission::Checkout),
        (&Method::POST, "spend") => Some(Permission::Spend),
        (&Method::POST, "credit") => Some(Permission::Credit),
        (&Method::POST, "merge") => Some(Permission::Merge),
        (&Method::POST, "pay" | "refund") => Some(Permission::Test),
        _ => None,
    }
}

fn unknown_key() -> Problem {
    Problem::new(Reason::BadApiKey, "the key is not one of this game's")
}

fn bearer_token(parts: &Parts) -> Option<&str> {
    let (scheme, token) = parts
        .headers
        .get(AUTHORIZATION)?
        .to_str()
        .ok()?
        .split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}
