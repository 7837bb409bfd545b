//! Refuses a callback whose signed text could have been split into different fields.
//!
//! Platforms join values without escaping them. Suppose that a player names a product `x&price=64800&count=1&attach=`,
//! pays one fen, and has the callback sent to a server of their own. That signature is also valid for a price of 64800.
//! The ledger grants each signature only once, but can't tell which of the two readings came from the platform.

use super::meaning::Meaning;
use super::rule::{Each, Empty, Part, Rule};
use super::scope::Scope;
use crate::Refusal;

pub(super) fn check(rule: &Rule, scope: &Scope, meaning: &Meaning) -> Result<(), Refusal> {
    if !rule.uses_fields() {
        return Ok(());
    }
    let (deciding, required) = (meaning.deciding_names(), meaning.required());
    // With a coupon, the cash or the coupon may really be 0. That is safe even if zeros are not signed, since any other
    // value would be signed.
    let sums = meaning
        .coupon
        .map(|coupon| [coupon.value.field, meaning.amount.field]);
    let parts = rule.parts(scope);
    if let Some(first) = &rule.first
        && parts.first().map(|part| part.0) != Some(rule.signed_name(first.as_bytes()))
    {
        return Err(malformed(
            super::name::keep(first),
            "first in the signed text",
        ));
    }
    for &field in &deciding {
        let Some(member) = rule.signed_member(field) else {
            continue;
        };
        let may_be_zero = sums.is_some_and(|sums| sums.contains(&field));
        if rule.empty == Empty::DropWithZero && scope.value(field) == b"0" && !may_be_zero {
            return Err(malformed(field.as_str(), "signed, and a 0 is not"));
        }
        if rule.each != Each::Pair || rule.url_encode {
            continue;
        }
        let rank = rule.rank(member.as_bytes());
        let mut later = required
            .iter()
            .filter_map(|&field| rule.signed_member(field));
        let may_be_last = !later.any(|other| rule.rank(other.as_bytes()) > rank);
        let is_hidden = match rule.join.as_str() {
            "" => {
                // With no separator, `order_id=` also matches the end of `cp_order_id=`. That is harmless if the recipe
                // knows both names.
                let is_known = |name: &[u8]| {
                    let listed =
                        (rule.fields.iter().chain(rule.rename.values())).map(String::as_str);
                    let deciding = deciding
                        .iter()
                        .filter_map(|&field| rule.signed_member(field));
                    listed.chain(deciding).any(|known| known.as_bytes() == name)
                };
                let names = parts.iter().map(|(name, _)| *name);
                let own = names.filter(|name| name.ends_with(member.as_bytes()) && is_known(name));
                let pairs = parts
                    .iter()
                    .map(|(name, value)| [name, &b"="[..], value].concat());
                let text = pairs.collect::<Vec<_>>().concat();
                String::from_utf8_lossy(&text)
                    .matches(&format!("{member}="))
                    .count()
                    > own.count()
            }
            _ => hides_a_pair(rule, &parts, member, may_be_last),
        };
        if is_hidden {
            return Err(malformed(field.as_str(), "spelt out in no other field"));
        }
    }
    Ok(())
}

/// Whether some field's value contains `&member=..`, at a position where the platform's own `member` could have been.
fn hides_a_pair(rule: &Rule, parts: &[Part], member: &str, may_be_last: bool) -> bool {
    let mut pairs = Vec::new();
    for (name, value) in parts {
        let pair = [name, &b"="[..], value].concat();
        for (index, piece) in String::from_utf8_lossy(&pair).split(&rule.join).enumerate() {
            let seen_as = piece.split_once('=').map(|(name, _)| name.to_owned());
            pairs.push((seen_as, index == 0 && *name == member.as_bytes()));
        }
    }
    let rank = rule.rank(member.as_bytes());
    pairs.iter().enumerate().any(|(index, (name, is_own))| {
        let fits_here = || match pairs.get(index + 1) {
            Some((Some(next), _)) => rule.rank(next.as_bytes()) > rank,
            Some((None, _)) => false,
            None => may_be_last,
        };
        !is_own && name.as_deref() == Some(member) && fits_here()
    })
}

fn malformed(field: &'static str, expected: &'static str) -> Refusal {
    Refusal::Malformed { field, expected }
}
