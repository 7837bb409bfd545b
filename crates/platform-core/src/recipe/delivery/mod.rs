//! A game's own delivery call, written with a recipe's templates and signature.

mod reading;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::SystemTime;

use super::checkout::yuan;
use super::conditions::Conditions;
use super::file::File;
use super::outgoing::Outgoing;
use super::scope::Scope;
use super::tree::Node;
use crate::any::Settings;
use crate::any::driver::Account;
use crate::{Credentials, Failure, Fen, Keys, Method, Params};

/// [`Outgoing::fill`] takes only `$names`, so an event's `coins` is given to it as `$event.coins`.
const EVENT: &str = "$event.";

/// The request by which a game is told to give coins, and the reply that means that it did.
pub struct DeliveryCall {
    /// An empty stand-in, needed because templates look up their settings in a recipe.
    recipe: File,
    request: Outgoing,
    accepted: Accepted,
}

enum Accepted {
    /// The whole body is one of these.
    Texts(Vec<String>),
    /// The body is a JSON object with these values.
    Json(Conditions),
}

/// What to send for one event. It holds a signature: keep it out of logs.
#[non_exhaustive]
pub struct DeliveryRequest {
    /// The type of a `POST`'s body.
    pub content_type: &'static str,
    /// The encoded fields.
    pub fields: String,
}

impl DeliveryCall {
    /// With `Get`, the fields go in the query string.
    pub fn method(&self) -> Method {
        match self.request.get {
            Some(_) => Method::Get,
            None => Method::Post,
        }
    }

    /// Fills in and signs the fields for an event, which is a JSON object. A value that the event lacks is empty.
    pub fn request(
        &self,
        event: &str,
        secret: &str,
        now: SystemTime,
    ) -> Result<DeliveryRequest, Failure> {
        let event = Node::from_json(event.as_bytes(), "event")?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let mut values: Vec<_> = (event.members.iter())
            .map(|(name, value)| (format!("{EVENT}{}", text(name)), text(&value.text)))
            .collect();
        let amount = (event.get("amount_fen"))
            .and_then(|fen| Fen::new(text(&fen.text).parse().ok()?))
            .ok_or_else(|| Failure::invalid("amount_fen", "is no amount"))?;
        values.push(("$yuan".into(), yuan(amount)));
        values.push(("$short_yuan".into(), amount.yuan()));
        let values = Vec::from_iter(values.iter().map(|(name, value)| (&**name, &**value)));

        let filled = with_account(secret, |account| {
            (self.request).fill((&self.recipe, account), &values, &Params::default(), now)
        })?;
        Ok(DeliveryRequest {
            content_type: match self.request.post_json {
                Some(_) => "application/json",
                None => "application/x-www-form-urlencoded",
            },
            fields: self.request.encode(&filled.fields),
        })
    }

    /// Whether the whole body of a reply says that the game gave the coins.
    pub fn accepts(&self, body: &[u8]) -> bool {
        // PHP sends whatever stands outside its tags, such as a byte order mark or a last line break.
        let body = String::from_utf8_lossy(body);
        let body = body.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        match &self.accepted {
            Accepted::Texts(texts) => texts.iter().any(|text| text == body),
            Accepted::Json(conditions) => {
                Node::from_json(body.as_bytes(), "reply").is_ok_and(|reply| {
                    let none = Params::default();
                    with_account("", |account| {
                        conditions.hold(&Scope::new(&self.recipe, account, &reply, &none))
                    })
                })
            }
        }
    }
}

fn with_account<T>(secret: &str, then: impl FnOnce(Account) -> T) -> T {
    then(Account {
        credentials: &Credentials::new(Keys::single(secret)),
        settings: &Settings::default(),
    })
}

impl fmt::Debug for DeliveryCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeliveryCall").finish_non_exhaustive()
    }
}
