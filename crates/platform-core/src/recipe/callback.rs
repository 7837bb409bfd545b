//! Verifies a callback by its recipe.

use serde::Deserialize;

use super::file::File;
use super::meaning::{Meaning, Status};
use super::name::Name;
use super::resplit;
use super::rule::Rule;
use super::scope::Scope;
use super::tree::Node;
use crate::any::driver::Account;
use crate::{Callback, Params, Refusal, Reply, Report, Verified};

/// The `$names` of a request. One that ends in a dot is followed by a header's or parameter's name.
pub(super) const OF_A_REQUEST: &[&str] = &[
    "$method", "$path", "$query", "$target", "$body", "$header.", "$query.",
];

/// A signed `GET` with which a platform checks the address, and that must be echoed.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Handshake {
    pub echo: Name,
    pub signature: Rule,
}

/// A parsed request whose signature has not been checked yet.
pub(super) struct Arrived<'a> {
    pub rule: &'a Rule,
    pub fields: Node,
    pub others: Params,
    echo: Option<Name>,
}

impl File {
    /// Every `$name` and field that verifying reads, apart from those in `{$fields}`.
    pub(super) fn names_in_callbacks(&self) -> Vec<Name> {
        let handshake = self.handshake.iter().map(|handshake| &handshake.signature);
        let rules = handshake.chain([&self.signature]).flat_map(Rule::variants);
        let mut names = self.callback.deciding_names();
        names.extend(self.callback.settings());
        names.extend(rules.flat_map(|rule| rule.names().chain([rule.field])));
        names
    }

    pub(super) fn take_apart(&self, callback: &Callback) -> Result<Arrived<'_>, Refusal> {
        let others = request_values(callback, self.names_in_callbacks())?;
        if let Some(Handshake { echo, signature }) = &self.handshake
            && callback.method == "GET"
            && let fields = Node::from_form(&callback.query)?
            && fields.get(echo).is_some()
        {
            return Ok(Arrived {
                rule: signature,
                fields,
                others,
                echo: Some(*echo),
            });
        }
        let mut fields = self.callback.from.fields(callback)?;
        self.callback.unpack.apply(&mut fields)?;
        Ok(Arrived {
            rule: &self.signature,
            fields,
            others,
            echo: None,
        })
    }

    pub(super) fn verify(
        &self,
        callback: &Callback,
        account: Account,
    ) -> Result<Verified, Refusal> {
        let arrived = self.take_apart(callback)?;
        let scope = Scope::new(self, account, &arrived.fields, &arrived.others);
        if let Some(echo) = arrived.echo {
            arrived.rule.verify(&scope)?;
            let echo = String::from_utf8_lossy(scope.value(echo));
            return Ok(Verified::Other(Reply::text(&echo).into()));
        }
        Ok(match read_signed(&self.callback, &scope)? {
            Some(report) => Verified::Payment(report),
            None => Verified::Other(self.replies.accepted.render(self, account, "")),
        })
    }
}

/// Checks a notice's signature and reads it. `None` if it is not about a payment.
pub(super) fn read_signed(meaning: &Meaning, scope: &Scope) -> Result<Option<Report>, Refusal> {
    read_signed_as(meaning, scope, Status::Unlisted)
}

/// Like `read_signed`, but a status that only `unpaid = "otherwise"` covers is treated as `unlisted`.
pub(super) fn read_signed_as(
    meaning: &Meaning,
    scope: &Scope,
    unlisted: Status,
) -> Result<Option<Report>, Refusal> {
    let rule = scope.file.signature.verify(scope)?;
    scope.require_settings(meaning.settings())?;
    resplit::check(rule, scope, meaning)?;
    let mut report = match meaning.status(scope)? {
        Status::Ignored => return Ok(None),
        Status::Unlisted => meaning.read(scope, unlisted)?,
        status => meaning.read(scope, status)?,
    };
    report.notice.signature = hex::encode(rule.signature(scope)?);
    Ok(Some(report))
}

/// The parts of the request that are among `names`.
fn request_values(callback: &Callback, names: Vec<Name>) -> Result<Params, Refusal> {
    let mut values = Vec::new();
    for name in names {
        let value = match name.as_str() {
            "$method" => callback.method.clone().into(),
            "$path" => callback.path.clone().into(),
            "$query" => callback.query.clone(),
            "$target" if callback.query.is_empty() => callback.path.clone().into(),
            "$target" => [callback.path.as_bytes(), b"?", &callback.query].concat(),
            "$body" => callback.body.clone(),
            _ => match (name.within("$header"), name.within("$query")) {
                (Some(header), _) => header_value(callback, header)?.to_vec(),
                (_, Some(parameter)) => {
                    let query = Params::parse(&callback.query)?;
                    query.get(parameter).unwrap_or_default().to_vec()
                }
                _ => continue,
            },
        };
        if value.contains(&0) {
            return Err(Refusal::NulByte);
        }
        values.push((name.as_str(), value));
    }
    Ok(values.into_iter().collect())
}

fn header_value<'a>(callback: &'a Callback, wanted: &str) -> Result<&'a [u8], Refusal> {
    let headers = callback.headers.iter();
    let mut values = headers.filter(|(name, _)| name.eq_ignore_ascii_case(wanted));
    let first = values.next().map_or(&[][..], |(_, value)| value);
    match values.all(|(_, value)| value == first) {
        true => Ok(first),
        false => Err(Refusal::Repeated(wanted.into())),
    }
}
