//! Checks that a notice's signature covers every field that decides money.

use super::{Checked, compared, names, require, rule};
use crate::recipe::callback::OF_A_REQUEST;
use crate::recipe::file::File;
use crate::recipe::meaning::Meaning;
use crate::recipe::name::Name;
use crate::recipe::place::Place;
use crate::recipe::rule::{Each, Rule, Sort};

pub(super) fn check(file: &File) -> Checked {
    let allowed = [OF_A_REQUEST, &[""]].concat();
    let handshake =
        (file.handshake.iter()).map(|handshake| ("handshake.signature", &handshake.signature));
    for (key, first) in [("signature", &file.signature)]
        .into_iter()
        .chain(handshake)
    {
        for (key, variant) in variants(key, first) {
            rule(file, &key, variant, OF_A_REQUEST)?;
            public(file, &format!("{key}.field"), variant.field, &allowed)?;
        }
        let is_flat = first.or.iter().all(|variant| variant.or.is_empty());
        require(
            is_flat,
            &format!("{key}.or"),
            "has an `or` within it; list each variant here",
        )?;
    }
    if let Some(handshake) = &file.handshake {
        public(file, "handshake.echo", handshake.echo, &[""])?;
    }
    meaning(file, "callback", &file.callback, &allowed)?;
    signed(file, "callback", &file.callback, file.callback.from)
}

pub(super) fn variants<'a>(key: &str, first: &'a Rule) -> Vec<(String, &'a Rule)> {
    let key_of = |index| match index {
        0 => key.to_owned(),
        _ => format!("{key}.or[{}]", index - 1),
    };
    first
        .variants()
        .enumerate()
        .map(|(index, rule)| (key_of(index), rule))
        .collect()
}

/// Requires `name` to be a part of the request, and not one of our settings.
fn public(file: &File, key: &str, name: Name, allowed: &[&str]) -> Checked {
    require(
        file.kind_of(name).is_none(),
        key,
        format!("`{name}` is a setting of ours; name a field of the platform's"),
    )?;
    names(file, key, [name].into_iter(), allowed)
}

pub(super) fn meaning(file: &File, section: &str, meaning: &Meaning, allowed: &[&str]) -> Checked {
    let at = |name| format!("{section}.{name}");
    for (key, name) in meaning.deciding() {
        public(file, &at(key), name, allowed)?;
    }
    for (key, conditions) in meaning.conditions() {
        compared(file, &at(key), conditions)?;
    }
    names(file, &at("prices"), meaning.settings(), &[])?;
    // These keys are only informative, and must never cause a refusal. Reading a header can, so they must name plain
    // fields.
    for (key, name) in meaning.describing() {
        require(
            name.is_field(),
            &at(key),
            format!("`{name}` is no field of the platform's; name one"),
        )?;
    }
    require(
        meaning
            .coupon
            .is_none_or(|coupon| coupon.value.field != meaning.amount.field),
        &at("coupon"),
        "is the same field as `amount`; name the field with the coupon's own value",
    )?;
    let names_somebody = meaning.order.is_some() || !meaning.payer.0.is_empty();
    require(
        names_somebody || section != "callback",
        &at("order"),
        "is missing, and so is `payer`, so nobody could be granted; add at least one",
    )?;
    require(
        meaning.order.is_some() || !meaning.match_order,
        &at("order"),
        "is missing, and `match_order` needs it; name the field with our order id",
    )?;
    let has_other_kinds = meaning.unpaid.is_the_rest
        || ![
            &meaning.unpaid.conditions,
            &meaning.refunded,
            &meaning.ignore,
        ]
        .iter()
        .all(|other| other.is_empty());
    require(
        !(meaning.paid.is_the_rest && has_other_kinds),
        &at("paid"),
        "would count a status that nobody knows as paid; write what paid looks like, as in { status = \"OK\" }",
    )?;
    require(
        meaning.refund_of.is_none() || !meaning.refunded.is_empty(),
        &at("refund_of"),
        "goes with `refunded`; say what a refund looks like",
    )?;
    let ways = [
        meaning.refund_total.is_some(),
        meaning.refund_part.is_some(),
    ];
    require(
        ways != [true, true],
        &at("refund_part"),
        "can't go with `refund_total`; keep the one that the platform sends",
    )?;
    require(
        meaning.refunded.is_empty() != ways.contains(&true),
        &at("refund_total"),
        "goes with `refunded`: give both or neither. Write { field = \"NAME\", unit = \"fen\" } for all that was refunded so far, or \"whole\" if the platform never refunds a part. If each notice has only its own part, give `refund_part` instead",
    )
}

/// Every variant of the signature must cover every field that decides money, in a way that lets no characters move
/// between those fields.
pub(super) fn signed(file: &File, section: &str, meaning: &Meaning, from: Place) -> Checked {
    let matches_order = file.callback.match_order;
    let fix = "add `match_order = true` to [callback], so that a payment is held unless it is an order of ours for that amount";
    for (key, rule) in variants("signature", &file.signature) {
        let mut covers = Vec::new();
        for (name, field) in meaning.deciding() {
            let cover = cover_of(rule, field, from);
            require(
                cover.is_some(),
                &format!("{section}.{name}"),
                format!(
                    "`{field}` decides money, but {key} does not cover it, so anybody could change it; use a field that the platform signs, or correct {key}"
                ),
            )?;
            covers.extend(cover);
        }
        // If one signed value, such as the body, holds all those fields, its own syntax keeps them apart.
        let is_one_whole = covers.iter().all(|cover| Some(cover) == covers.first());
        require(
            is_one_whole || rule.sort != Sort::Value || !rule.uses_fields(),
            &format!("{key}.sort"),
            "with values in their own order, an amount and an id could change places; topup can take this only if one field holds all that decides",
        )?;
        // `first` fixes the position of one field. That can protect the amount, but not a coupon as well.
        let amount_is_pinned = rule.each == Each::Value
            && meaning.coupon.is_none()
            && !rule.join.is_empty()
            && rule.text.names().find(|&name| file.kind_of(name).is_none()) == Some(Name::FIELDS)
            && rule.first.is_some()
            && rule.first.as_deref() == rule.member(meaning.amount.field);
        let has_a_shape =
            |(key, field): (_, Name)| key == "amount" || meaning.shapes.contains_key(&field);
        let is_narrowed =
            !meaning.prices.0.is_empty() || meaning.deciding().into_iter().all(has_a_shape);
        require(
            is_one_whole || rule.is_pairs(file) || amount_is_pinned || matches_order || is_narrowed,
            &key,
            format!(
                "is not made of name=value pairs, so one signed text can be read as another amount; {fix}. Without orders, list the `prices`, or give `shapes` for the other fields"
            ),
        )?;

        require(
            !rule.algorithm.is_rsa() || file.names_an_app() || matches_order,
            &format!("{section}.app"),
            format!(
                "is missing, and a platform's RSA key may sign for every game; name the field with the app id, or {fix}"
            ),
        )?;
    }
    Ok(())
}

/// The part of the signed text that holds a field.
pub(super) fn cover_of(rule: &Rule, field: Name, from: Place) -> Option<&'static str> {
    let is_in_query = field.starts_with("$query.") || (field.is_field() && from == Place::Query);
    let is_in_body = field.is_field() && matches!(from, Place::Json | Place::Xml | Place::FormBody);
    let direct = rule.text.names().find(|&signed| match signed.as_str() {
        "$body" => is_in_body || signed == field,
        "$query" | "$target" => is_in_query || signed == field,
        _ => signed == field || field.within(&signed).is_some(),
    });
    let member = rule
        .member(field)
        .filter(|member| rule.uses_fields() && rule.takes(member.as_bytes()));
    direct.map(Name::as_str).or(member)
}
