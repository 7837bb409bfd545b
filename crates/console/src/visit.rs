//! What a handler knows about its request.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use axum::body::Body;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use topup_config::{Channel, Config, Game, Role};
use topup_ledger::{ActionError, Authority, ScopedLedger, Signoff};
use topup_queue::Queue;

use crate::actions::reopen::Refused;
use crate::input::Fields;
use crate::language::Lang;
use crate::problem::{Problem, Result};

/// Any request, signed in or not.
#[derive(Clone)]
pub struct Call {
    pub lang: Lang,
    pub path: String,
    pub query: Fields,
    pub is_https: bool,
    /// The URL that shows this page again. For a POST, which may have no page of its own, that is the referring page.
    pub address: String,
}

impl Call {
    /// The same visitor, at a path and query of this site.
    pub fn at(&self, address: &str) -> Self {
        let (path, query) = address.split_once('?').unwrap_or((address, ""));
        let query = Fields::parse(query.as_bytes()).unwrap_or_default();
        Self {
            address: query.link(
                path,
                &["figures", "done"].map(|name| (name, query.get(name).unwrap_or_default())),
            ),
            path: path.to_owned(),
            query,
            ..*self
        }
    }

    /// This page's address, after `changes` to its query.
    pub fn link(&self, changes: &[(&str, &str)]) -> String {
        self.query.link(&self.path, changes)
    }
}

/// An operator's request.
#[derive(Clone)]
pub struct Visit {
    pub call: Call,
    /// Has only the operator's games, as `ledger` does.
    pub config: Arc<Config>,
    pub ledger: ScopedLedger,
    /// To show the inbox's depth. All games share the inbox, so only an operator of every game has this.
    pub queue: Option<Queue>,
    pub operator: String,
    pub role: Role,
    /// The CSRF token that forms must carry. `None` with a bearer token, which browsers never send by themselves. Also
    /// `None` behind a sign-on proxy, where there is no session to tie a token to and `is_cross_site` is the only
    /// defence.
    pub csrf: Option<String>,
    pub open_findings: i64,
    /// Why the latest reload was rejected, if it was. The text may name any game, so it is empty for an operator who
    /// has only some games.
    pub rejected_reload: Option<String>,
    /// The form that this request brought, once it has been read.
    pub sent: Arc<OnceLock<Fields>>,
    /// Set if this page is being drawn again to show the error from one of its forms.
    pub refused: Option<Arc<Refused>>,
}

impl Visit {
    pub fn can_act(&self) -> bool {
        self.role == Role::Admin
    }

    /// The channel that a form names, as `game/channel`.
    pub fn chosen_channel(&self, form: &Fields) -> Result<(&Arc<Game>, &Arc<Channel>)> {
        let named = form.get("channel").and_then(|value| value.split_once('/'));
        named
            .and_then(|(game, channel)| self.config.channel(game, channel))
            .ok_or(Problem::Invalid("channel"))
    }

    /// Reads a form that one of this session's pages made.
    pub async fn form(&self, body: Body) -> Result<Fields> {
        let form = Fields::of_body(body).await?;
        self.check_csrf(&form)?;
        Ok(self.sent.get_or_init(|| form).clone())
    }

    pub fn check_csrf(&self, form: &Fields) -> Result<()> {
        let given = form.get("csrf").unwrap_or_default().as_bytes();
        match &self.csrf {
            Some(expected) if !bool::from(expected.as_bytes().ct_eq(given)) => Err(Problem::Forged),
            _ => Ok(()),
        }
    }

    /// The only way to a [`Signoff`], which every action takes.
    pub fn sign_off(&self, form: &Fields) -> Result<Signoff> {
        if !self.can_act() {
            return Err(Problem::ViewerCannotAct);
        }
        let reason = form.get("reason").ok_or(ActionError::NoReason)?;
        // If a script sends no `submission`, its reason is used instead. The same action with the same reason then
        // counts as a repeat.
        let submission = Sha256::digest(format!(
            "{}\0{}",
            self.operator,
            form.get("submission").unwrap_or(reason)
        ));
        Ok(Signoff {
            operator: self.operator.clone(),
            reason: reason.to_owned(),
            submission: hex::encode(&submission[..16]),
            authority: (self.config.console.approval_above)
                .map_or(Authority::Unlimited, |limit| Authority::UpTo(limit.into())),
        })
    }
}

impl Deref for Visit {
    type Target = Call;

    fn deref(&self) -> &Call {
        &self.call
    }
}

impl<S: Send + Sync> FromRequestParts<S> for Visit {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self> {
        parts.extensions.get().cloned().ok_or(Problem::Closed)
    }
}
