//! Checks that the signatures which a player gets, of a checkout or a launch URL, can't be passed off as a paid
//! callback's.

use super::{Checked, require};
use crate::any::driver::Account;
use crate::recipe::checkout::is_the_callers;
use crate::recipe::file::File;
use crate::recipe::name::Name;
use crate::recipe::rule::Rule;
use crate::recipe::scope::Scope;
use crate::recipe::tree::Node;
use crate::{Params, RecipeError};

const DANGER: &str = "the player gets this signature, and could pass it off as a paid callback's";

/// Two settings that must not hold the same key, and why.
struct Hazard {
    given_out: Name,
    of_callbacks: Name,
    why: RecipeError,
}

/// Refuses a recipe that signs both sides of a `Hazard` with the same setting.
pub(super) fn check(file: &File) -> Checked {
    let mut hazards = hazards(file).into_iter();
    hazards
        .find(|it| it.given_out == it.of_callbacks)
        .map_or(Ok(()), |it| Err(it.why))
}

/// Refuses a channel that gives two settings the same key, even as the older key of a rotation.
pub(in crate::recipe) fn check_keys(
    file: &File,
    account: Account,
) -> Result<(), (&'static str, String)> {
    let (no_fields, nothing_else) = (Node::default(), Params::default());
    let scope = Scope::new(file, account, &no_fields, &nothing_else);
    for hazard in hazards(file) {
        let of_callbacks = scope.keys(hazard.of_callbacks);
        if (scope.keys(hazard.given_out).iter()).any(|key| of_callbacks.contains(key)) {
            let (other, why) = (&hazard.of_callbacks[1..], hazard.why);
            let problem =
                format!("is the same key as `{other}`, and must differ. In the recipe, {why}");
            return Err((&hazard.given_out.as_str()[1..], problem));
        }
    }
    Ok(())
}

fn hazards(file: &File) -> Vec<Hazard> {
    let mut hazards = Vec::new();
    for rule in file.signature.variants() {
        let checkout = (file.checkout.signature.iter()).map(|own| (own, checkout(file, own, rule)));
        let launches = file
            .launch
            .iter()
            .flat_map(|launch| launch.signature.variants());
        for (own, checked) in checkout.chain(launches.map(|own| (own, launch(file, rule)))) {
            if own.algorithm == rule.algorithm
                && let (Some(given_out), Some(of_callbacks)) =
                    (own.key_setting(file), rule.key_setting(file))
                && let Err(why) = checked
            {
                hazards.push(Hazard {
                    given_out,
                    of_callbacks,
                    why,
                });
            }
        }
    }
    hazards
}

fn signs_whole_body(rule: &Rule) -> bool {
    rule.text.uses(Name::BODY) && !rule.uses_fields()
}

fn launch(file: &File, rule: &Rule) -> Checked {
    require(
        rule.is_pairs(file) || signs_whole_body(rule) || file.callback.match_order,
        "launch.signature",
        format!("{DANGER}; sign it with a key of its own"),
    )
}

fn checkout(file: &File, own: &Rule, rule: &Rule) -> Checked {
    let key = "checkout.signature";
    if rule.is_pairs(file) {
        // No value may contain the separator, so a player can't add fields. It is therefore enough that a callback
        // needs some field that a checkout never signs.
        let literals = own.text.render(|_, _| Vec::new());
        let is_written = |member: &str| {
            let mut names =
                (file.checkout.fields.keys().chain(&own.fields)).chain(own.rename.values());
            names.any(|name| name == member || (rule.join.is_empty() && name.ends_with(member)))
                || String::from_utf8_lossy(&literals).contains(&format!("{member}="))
        };
        let required = file.callback.required().into_iter();
        return require(
            !required
                .filter_map(|field| rule.signed_member(field))
                .all(is_written),
            key,
            format!(
                "{DANGER}, since it has every field that a callback needs; name the callback's status in `paid`"
            ),
        );
    }
    require(
        file.callback.match_order || signs_whole_body(rule),
        key,
        format!("{DANGER}; add `match_order = true` to [callback]"),
    )?;
    // Even a value limited to digits is unsafe, since the digits could be read as an app id, an amount, a status and an
    // order.
    let is_free_text = |&(name, _): &(Name, _)| is_the_callers(name) && &*name != "$order_id";
    match file.checkout.signed_values().into_iter().find(is_free_text) {
        Some((name, _)) => require(
            false,
            key,
            format!(
                "{DANGER} by choosing `{name}`; sign only amounts, $coins, the order id and the URL"
            ),
        ),
        None => Ok(()),
    }
}
