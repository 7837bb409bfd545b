//! The `[checkout]` table. A checkout's signature is given to the player, so it must never be valid for a callback.

use std::sync::Arc;
use std::time::SystemTime;

use serde_json::Value;

use super::file::File;
use super::name::Name;
use super::outgoing::{Outgoing, in_the_api};
use super::rule::Rule;
use super::template::{Filter, Template};
use crate::any::driver::Account;
use crate::{Checkout, Failure, Fen, Params, Purchase, decode_text, json};

/// The `$names` that describe an order. `[query]` can use them too.
pub(super) const OF_AN_ORDER: &[&str] = &["$order_id", "$payer", "$fen", "$yuan"];
pub(super) const OF_A_PURCHASE: &[&str] = &[
    "$coins",
    "$product_id",
    "$product_name",
    "$server_id",
    "$role_id",
    "$role_name",
    "$game",
    "$notify_url",
];

/// Yuan with two decimals, as in `6.00`.
pub(super) fn yuan(amount: Fen) -> String {
    format!("{}.{:02}", amount.get() / 100, amount.get() % 100)
}

impl File {
    pub(super) fn checkout(
        self: &Arc<Self>,
        purchase: &Purchase,
        coins: i64,
        account: Account,
        now: SystemTime,
    ) -> Result<Checkout, Failure> {
        let given: [(_, &str); _] = [
            ("$order_id", purchase.order_id),
            ("$payer", purchase.payer),
            ("$fen", &purchase.amount.get().to_string()),
            ("$yuan", &yuan(purchase.amount)),
            ("$coins", &coins.to_string()),
            ("$product_id", purchase.product_id),
            ("$product_name", purchase.product_name),
            ("$server_id", purchase.server_id),
            ("$role_id", purchase.role_id),
            ("$role_name", purchase.role_name),
            ("$game", purchase.game_name),
            ("$notify_url", purchase.notify_url),
        ];
        self.check_limits(&given, purchase.params)?;
        // Build the parameters even if the platform must be asked first, so that bad input is refused without a call.
        let ready = self.client_params(&given, purchase.params, account, now)?;
        let Some(prepare) = &self.prepare else {
            return Ok(Checkout::Ready(ready));
        };
        let (of_purchase, params) = (
            given.map(|(name, value)| (name, value.to_owned())),
            purchase.params.clone(),
        );
        let call = prepare.call(
            "prepare",
            (self, account),
            (&given, purchase.params, now),
            move |answer, file, account| {
                let (answer, mut given) = (answer?, of_purchase.to_vec());
                for name in file.checkout.names() {
                    if let Some(field) = name.within("$answer") {
                        let value = answer.get(field).filter(|node| !node.text.is_empty());
                        let value = value.ok_or_else(|| json::unusable(field))?;
                        given.push((name.as_str(), decode_text(&value.text).into()));
                    }
                }
                let given =
                    Vec::from_iter(given.iter().map(|(name, value)| (*name, value.as_str())));
                file.client_params(&given, &params, account, now)
            },
        )?;
        Ok(Checkout::Ask(call.reading_refusals(|_| false)))
    }

    fn client_params(
        &self,
        given: &[(&str, &str)],
        params: &Params,
        account: Account,
        now: SystemTime,
    ) -> Result<Value, Failure> {
        let filled = (self.checkout).fill((self, account), given, params, now)?;
        let signed = self.checkout.signed_values();
        let mut names = Vec::from_iter(self.checkout.values().map(|(name, _)| name));
        // Check the `$params` last. A parameter's default may copy another value, and the error should name that value.
        names.sort_by_key(|name| name.is_param());
        for name in names {
            // The order id is checked even if we don't sign it, since the platform signs it in the callback.
            let is_signed = signed.iter().any(|(signed, _)| *signed == name);
            if !(is_signed && is_the_callers(name)) && &*name != "$order_id" {
                continue;
            }
            let value = decode_text(filled.others.get(&name).unwrap_or_default());
            if let Some(mark) = self.marks().into_iter().find(|mark| value.contains(mark)) {
                let problem = format!("must be free of {mark} on this platform");
                return Err(Failure::invalid(in_the_api(name), problem));
            }
        }
        Ok(Value::Object(filled.fields))
    }

    fn check_limits(&self, given: &[(&str, &str)], params: &Params) -> Result<(), Failure> {
        for (&name, limit) in &self.limits {
            let value = match name.within("params") {
                Some(param) => params.get(param).map(decode_text),
                None => (given.iter().find(|(key, _)| key[1..] == *name))
                    .map(|(_, value)| (*value).into()),
            };
            if let Some(value) = value.filter(|value| !value.is_empty()) {
                limit.check(name.as_str(), &value)?;
            }
        }
        Ok(())
    }

    /// The texts that a checkout's values must not contain. With them, a player could spell out the fields of a paid
    /// callback inside one value.
    fn marks(&self) -> Vec<String> {
        let of_rule = |rule: &Rule| match rule.join.as_str() {
            "" => {
                let members = self.callback.deciding_names().into_iter();
                let members =
                    members.filter_map(|field| Some(format!("{}=", rule.signed_member(field)?)));
                members.chain(["&".into()]).collect()
            }
            join => vec![join.to_owned()],
        };
        let rules = self.signature.variants().filter(|rule| rule.uses_fields());
        // URL-encoding makes a value harmless only if both the callback's rule and the checkout's apply it.
        let is_safe = |rule: &Rule| {
            rule.url_encode && (self.checkout.signature.as_ref()).is_none_or(|own| own.url_encode)
        };
        rules
            .filter(|rule| !is_safe(rule))
            .flat_map(of_rule)
            .collect()
    }
}

/// Whether a `$name` is text that the game, and so perhaps a player, chose.
pub(super) fn is_the_callers(name: Name) -> bool {
    let free = [
        "$order_id",
        "$payer",
        "$product_id",
        "$product_name",
        "$server_id",
        "$role_id",
        "$role_name",
    ];
    free.contains(&&*name) || name.is_param()
}

impl Outgoing {
    /// The values that the signature covers.
    pub(super) fn signed_values(&self) -> Vec<(Name, Option<Filter>)> {
        let Some(rule) = &self.signature else {
            return Vec::new();
        };
        let is_covered = |field: &str| {
            let is_it = |name: Name| name.split('.').next() == Some(field);
            let is_a_part = rule.of.map_or(rule.takes(field.as_bytes()), is_it);
            (rule.uses_fields() && is_a_part)
                || rule.text.uses(Name::BODY)
                || rule.text.names().any(is_it)
        };
        let fields = self.fields.iter().filter(|(name, _)| is_covered(name));
        let templates = fields
            .flat_map(|(_, field)| field.templates())
            .chain([&rule.text]);
        templates.flat_map(Template::values).collect()
    }
}
