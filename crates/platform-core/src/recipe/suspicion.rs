//! Finds notices that may have been misread because of a mistake in the recipe, so that a person sees them.

use super::conditions::Conditions;
use super::meaning::{Meaning, Status};
use super::name::Name;
use super::scope::Scope;
use crate::{Fen, Suspicion, decode_text};

/// What platforms usually call the field that marks a test, as [`plain`] writes it.
const TEST_MARKS: [&str; 8] = [
    "test",
    "testmode",
    "testflag",
    "testorder",
    "sandbox",
    "sandboxmode",
    "sandboxflag",
    "dryrun",
];

impl Meaning {
    pub(super) fn suspicion(
        &self,
        scope: &Scope,
        status: Status,
        amount: Fen,
    ) -> Option<Suspicion> {
        let unmet = || self.require.first_unmet(scope);
        let (field, suspicion): (_, fn(&'static str) -> Suspicion) = match status {
            Status::Unpaid | Status::Ignored => return None,
            Status::Unlisted => (self.misspelt_status(scope)?, Suspicion::UnknownStatus),
            Status::Refunded | Status::Paid => {
                let odd = || {
                    (self.paid.conditions.other_currency(scope))
                        .or_else(|| self.odd_field(scope, amount))
                        .filter(|_| status == Status::Paid)
                };
                match unmet().or_else(odd) {
                    Some(field) => (field, Suspicion::Unexpected),
                    None => (self.unknown_test_mark(scope)?, Suspicion::MaybeTest),
                }
            }
        };
        Some(suspicion(field.as_str()))
    }

    /// The status field, if `unpaid = "otherwise"` may be hiding a payment or a refund. That happens when the recipe
    /// misspells `paid` or `refunded`, or leaves out a status.
    fn misspelt_status(&self, scope: &Scope) -> Option<Name> {
        let paid = &self.paid.conditions;
        let is_unproven = ["paid", "refunded"]
            .iter()
            .any(|key| scope.file.unshown.contains(key));
        let is_near = |conditions: &Conditions| {
            conditions.texts().any(|(name, wanted)| {
                let sent = decode_text(scope.value(name));
                // Numeric codes such as 0000 and 0001 are similar by design, so only words are checked for typos.
                sent != wanted
                    && sent.contains(char::is_alphabetic)
                    && is_a_typo(&plain(&sent), &plain(wanted))
            })
        };
        (paid.first_unmet(scope)).filter(|field| {
            is_unproven
                || speaks_of_money(&plain(&decode_text(scope.value(*field))))
                || is_near(paid)
                || is_near(&self.refunded)
        })
    }

    /// A field that is not of its shape, or an amount that is not on the price list.
    fn odd_field(&self, scope: &Scope, amount: Fen) -> Option<Name> {
        let mut shapes = self.shapes.iter();
        let odd = shapes.find(|(name, shape)| !shape.fits(&decode_text(scope.value(**name))));
        let is_listed = self.prices.allow(amount, scope);
        (odd.map(|(name, _)| *name)).or((!is_listed).then_some(self.amount.field))
    }

    /// A field that suggests a test payment with a value that the recipe does not list, such as `true` where it says
    /// `1`.
    fn unknown_test_mark(&self, scope: &Scope) -> Option<Name> {
        if self.test.hold(scope) {
            return None;
        }
        if !self.live.is_empty() {
            return self.live.first_unmet(scope);
        }
        let is_set = |value: &[u8]| !matches!(value, b"" | b"0" | b"false");
        self.test.names().find(|&name| match scope.value(name) {
            [] => self.came_under_another_name(name, scope),
            value => is_set(value),
        })
    }

    /// Whether the test flag arrived under a name other than `field`. A live payment may lack that field, so if the
    /// recipe misspells its name, every test would look live.
    fn came_under_another_name(&self, field: Name, scope: &Scope) -> bool {
        let last_part = |name: Name| name.as_str().rsplit('.').next().unwrap_or_default();
        let mut known = self.deciding_names();
        known.retain(|name| !scope.value(*name).is_empty());
        let meant = plain(last_part(field));
        scope.fields.leaves().into_iter().any(|(name, value)| {
            let (name, value) = (decode_text(name), decode_text(value));
            let says_test = ["1", "true"].contains(&&*value)
                || self
                    .test
                    .texts()
                    .any(|(of, wanted)| of == field && wanted == value);
            let is_known = known.iter().any(|known| last_part(*known) == name);
            let name = plain(&name);
            says_test && !is_known && (is_a_typo(&name, &meant) || TEST_MARKS.contains(&&*name))
        })
    }
}

/// Makes `is_sandbox`, `isSandbox` and `SANDBOX` one word.
fn plain(word: &str) -> String {
    let mut plain = word.to_lowercase();
    plain.retain(char::is_alphanumeric);
    plain.strip_prefix("is").map_or(plain.clone(), Into::into)
}

/// Whether a status sounds like a payment or a refund, as `TRADE_FINISHED` does and `NOT_PAID` does not.
fn speaks_of_money(status: &str) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| status.contains(word));
    has(&["refund", "chargeback"])
        || (has(&["success", "paid", "finish", "complete"])
            && !has(&["un", "no", "fail", "incomplete"]))
}

fn is_a_typo(one: &str, other: &str) -> bool {
    // `unsuccess` is only two edits from `success`, but means the opposite.
    let is_opposite = one.strip_prefix("un") == Some(other);
    let slips = match other.chars().count() {
        0..3 => 0,
        3..7 => 1,
        _ => 2,
    };
    one.len().abs_diff(other.len()) <= 4 * slips
        && !is_opposite
        && strsim::osa_distance(one, other) <= slips
}
