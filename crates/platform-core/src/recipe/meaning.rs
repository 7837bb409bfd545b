//! A `[callback]` table: where a notice's fields are, and what they mean.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::amount::{Amount, Coupon, Prices, RefundPart, RefundTotal};
use super::conditions::{Conditions, When};
use super::limit::Limit;
use super::name::{Name, Names};
use super::place::{Packings, Place};
use super::scope::Scope;
use super::template::Template;
use crate::coupon::{Counting, Sums};
use crate::details::{self, TimeFormat};
use crate::fields::{OPAQUE_ID, read_amount};
use crate::signature::canonical_fields;
use crate::{Fen, Notice, Params, Refund, RefundSum, Refusal, Report};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Meaning {
    #[serde(default)]
    pub from: Place,
    #[serde(default)]
    pub unpack: Packings,
    pub platform_order: Name,
    pub order: Option<Name>,
    #[serde(default)]
    pub payer: Names,
    pub app: Option<Name>,
    pub server: Option<Name>,
    pub role: Option<Name>,
    pub amount: Amount,
    pub coupon: Option<Coupon>,
    pub paid: When,
    #[serde(default)]
    pub unpaid: When,
    #[serde(default)]
    pub refunded: Conditions,
    pub refund_total: Option<RefundTotal>,
    pub refund_part: Option<RefundPart>,
    /// Where a refund names its payment, if not in `platform_order`.
    pub refund_of: Option<Name>,
    #[serde(default)]
    pub test: Conditions,
    #[serde(default)]
    pub live: Conditions,
    #[serde(default)]
    pub ignore: Conditions,
    #[serde(default)]
    pub require: Conditions,
    #[serde(default)]
    pub match_order: bool,
    #[serde(default)]
    pub prices: Prices,
    #[serde(default)]
    pub shapes: BTreeMap<Name, Limit>,
    pub product: Option<Name>,
    pub passthrough: Option<Name>,
    pub paid_at: Option<Time>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Time {
    pub field: Name,
    pub format: TimeFormat,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Paid,
    Unpaid,
    /// Unpaid only by `unpaid = "otherwise"`.
    Unlisted,
    Refunded,
    Ignored,
}

impl Meaning {
    /// Every field that decides who gets how much, with the key that names it.
    pub fn deciding(&self) -> Vec<(&'static str, Name)> {
        let refund = match self.refund_total {
            Some(RefundTotal::In { amount, .. }) => Some(amount.field),
            _ => None,
        };
        let single = [
            ("platform_order", Some(self.platform_order)),
            ("amount", Some(self.amount.field)),
            ("coupon", self.coupon.map(|coupon| coupon.value.field)),
            ("order", self.order),
            ("app", self.app),
            ("server", self.server),
            ("role", self.role),
            ("refund_total", refund),
            (
                "refund_part",
                self.refund_part.map(|part| part.amount.field),
            ),
            ("refund_part", self.refund_part.map(|part| part.id)),
            ("refund_of", self.refund_of),
        ];
        let mut deciding =
            Vec::from_iter(single.iter().filter_map(|&(key, name)| Some((key, name?))));
        deciding.extend(self.payer.0.iter().map(|&name| ("payer", name)));
        for (key, conditions) in self.conditions() {
            deciding.extend(conditions.names().map(|name| (key, name)));
        }
        deciding
    }

    /// Each condition with its key, whether the recipe gives it or not.
    pub fn conditions(&self) -> [(&'static str, &Conditions); 7] {
        [
            ("paid", &self.paid.conditions),
            ("unpaid", &self.unpaid.conditions),
            ("refunded", &self.refunded),
            ("test", &self.test),
            ("live", &self.live),
            ("ignore", &self.ignore),
            ("require", &self.require),
        ]
    }

    /// The settings that a notice is compared with.
    pub fn settings(&self) -> impl Iterator<Item = Name> {
        let compared = self
            .conditions()
            .into_iter()
            .flat_map(|(_, it)| it.settings());
        compared.chain(self.prices.0.iter().flat_map(Template::names))
    }

    pub fn deciding_names(&self) -> Vec<Name> {
        let mut names = Vec::from_iter(self.deciding().into_iter().map(|(_, name)| name));
        names.sort();
        names.dedup();
        names
    }

    /// The fields that decide nothing, and so need not be signed, with the keys that name them.
    pub fn describing(&self) -> impl Iterator<Item = (&'static str, Name)> {
        let keys = [
            ("product", self.product),
            ("passthrough", self.passthrough),
            ("paid_at", self.paid_at.map(|time| time.field)),
        ];
        keys.into_iter()
            .filter_map(|(key, name)| Some((key, name?)))
    }

    /// Whether a channel has to say if the coupon counts.
    pub fn has_coupon_on_top(&self) -> bool {
        self.coupon.is_some_and(|coupon| !coupon.included)
    }

    /// The fields that every paid notice has.
    pub fn required(&self) -> Vec<Name> {
        let keys = ["platform_order", "amount", "app", "payer"];
        let tested = self
            .paid
            .conditions
            .required()
            .chain(self.require.required());
        let required = self
            .deciding()
            .into_iter()
            .filter(|(key, _)| keys.contains(key));
        (required.map(|(_, name)| name))
            .chain(tested.map(|(name, _)| name))
            .collect()
    }

    /// Refunds are tested first, since some platforms leave the status of a refunded payment as "paid".
    pub fn status(&self, scope: &Scope) -> Result<Status, Refusal> {
        let cases = [
            (&self.refunded, Status::Refunded),
            (&self.ignore, Status::Ignored),
            (&self.unpaid.conditions, Status::Unpaid),
            (&self.paid.conditions, Status::Paid),
        ];
        if let Some((_, status)) = cases.iter().find(|(conditions, _)| conditions.hold(scope)) {
            return Ok(*status);
        }
        let paid = &self.paid.conditions;
        match paid.first_unmet(scope).map(Name::as_str) {
            None => Ok(Status::Paid),
            Some(field) if !paid.any_field_arrived(scope) => Err(Refusal::Missing(field)),
            // Only the currency is wrong. Count it as paid, so that `suspicion` holds it for a person.
            Some(_) if paid.other_currency(scope).is_some() => Ok(Status::Paid),
            Some(_) if self.unpaid.is_the_rest => Ok(Status::Unlisted),
            Some(field) => Err(Refusal::Malformed {
                field,
                expected: "a status that the recipe knows",
            }),
        }
    }

    /// Reads a notice that is about a payment, leaving its signature empty.
    pub fn read(&self, scope: &Scope, status: Status) -> Result<Report, Refusal> {
        let others = self
            .deciding()
            .into_iter()
            .filter(|(key, _)| *key != "coupon");
        let mut values = plain_values(scope, others.map(|(_, name)| name))?;
        if let Some(app) = self.app {
            values.check_app_id(app.as_str(), scope.account.credentials)?;
        }
        let paid = status == Status::Paid;
        let moves_money = paid || status == Status::Refunded;
        // A payment to another seller is not our money, so it is refused rather than held for a person.
        if let Some(field) = self.require.first_not_ours(scope).filter(|_| moves_money) {
            return Err(Refusal::WrongApp(field.as_str()));
        }
        let payer = match user_id(&values, &self.payer.0) {
            Err(Refusal::Missing(_)) if !paid => String::new(),
            payer => payer?,
        };
        let sums = self.sums(scope, &values, paid)?;
        // Include the coupon only if there is one. Ledgers store the digest of `signed_fields`, so adding `coupon` to a
        // recipe must not change it for notices without a coupon.
        if let Some(Coupon { value, .. }) = self.coupon.filter(|_| sums.coupon > Fen::ZERO) {
            values.insert(&value.field, scope.value(value.field));
        }
        let free_text = |name: Option<Name>| name.map(|name| values.free_text(&name));
        let server_id = (self.server).map(|name| values.optional_id(name.as_str(), &OPAQUE_ID));
        let suspicion = self.suspicion(scope, status, sums.amount);
        let payment = self.refund_of.filter(|_| status == Status::Refunded);
        let notice = Notice {
            paid: paid && suspicion.is_none(),
            amount: sums.amount,
            coupon: sums.coupon,
            platform_order_id: values
                .id(payment.unwrap_or(self.platform_order).as_str(), &OPAQUE_ID)?,
            order_id: free_text(self.order).unwrap_or_default(),
            user_id: payer.clone(),
            payer,
            server_id: server_id.transpose()?.unwrap_or_default(),
            role_id: free_text(self.role).unwrap_or_default(),
            // These are all the fields that decide the outcome. So if one signature is reused with its text split
            // differently, the ledger sees different fields.
            signed_fields: canonical_fields(values.iter()),
            signature: String::new(),
        };
        let (refund, refund_sum) = match status {
            Status::Refunded => self.refund(&values)?,
            _ => (None, RefundSum::SoFar),
        };
        let value = |name: Name| scope.value(name);
        Ok(Report {
            notice,
            refund,
            refund_sum,
            suspicion,
            test: self.test.hold(scope),
            cash: sums.cash,
            product_id: details::product_id(self.product.map(value)),
            passthrough: details::passthrough(self.passthrough.map(value)),
            paid_at_ms: self
                .paid_at
                .and_then(|time| time.format.read(Some(value(time.field)))),
        })
    }

    fn refund(&self, values: &Params) -> Result<(Option<Refund>, RefundSum), Refusal> {
        let (amount, sum) = match (self.refund_part, self.refund_total) {
            (Some(RefundPart { amount, id }), _) => {
                (amount, RefundSum::Part(values.id(id.as_str(), &OPAQUE_ID)?))
            }
            (
                _,
                Some(RefundTotal::In {
                    amount,
                    so_far: true,
                }),
            ) => (amount, RefundSum::SoFar),
            (_, Some(RefundTotal::In { amount, .. })) => (amount, RefundSum::Unstated),
            _ => return Ok((Some(Refund::Whole), RefundSum::SoFar)),
        };
        let fen = values.notice_amount(amount.field.as_str(), amount.parse, true)?;
        Ok((Some(Refund::Total(fen)), sum))
    }

    fn sums(&self, scope: &Scope, values: &Params, paid: bool) -> Result<Sums, Refusal> {
        let field = self.amount.field.as_str();
        let reported = values.amount(field, self.amount.parse);
        let coupon = self.coupon.map_or(Ok(Fen::ZERO), |Coupon { value, .. }| {
            read_amount(value.field.as_str(), scope.value(value.field), value.parse)
        });
        // A recipe without a coupon reads as one of zero, which changes nothing.
        let counting = match self.has_coupon_on_top() {
            true => Counting::on_top(scope.account.credentials),
            false => Counting::Included,
        };
        match paid {
            true => Sums::new(reported?, coupon, counting)?.above_zero(field),
            // If nothing was paid the sums decide nothing, and may be anything.
            false => {
                Ok(Sums::new(reported.unwrap_or_default(), coupon, counting).unwrap_or_default())
            }
        }
    }
}

/// The named values, none of which may be a JSON object or array.
pub(super) fn plain_values(
    scope: &Scope,
    names: impl Iterator<Item = Name>,
) -> Result<Params, Refusal> {
    let plain = |name: Name| match scope.fields.get(&name) {
        Some(node) if node.is_nested && name.is_field() => Err(Refusal::Malformed {
            field: name.as_str(),
            expected: "text or a number",
        }),
        _ => Ok((name.as_str(), scope.value(name))),
    };
    names.map(plain).collect()
}

/// The parts of a user's id, joined by `:`. Only the last part may contain a colon, or two users could get the same id.
pub(super) fn user_id(values: &Params, parts: &[Name]) -> Result<String, Refusal> {
    let mut ids = Vec::new();
    for (index, name) in parts.iter().enumerate() {
        let id = values.id(name.as_str(), &OPAQUE_ID)?;
        if id.contains(':') && index + 1 < parts.len() {
            return Err(Refusal::Malformed {
                field: name.as_str(),
                expected: "free of colons",
            });
        }
        ids.push(id);
    }
    Ok(ids.join(":"))
}
