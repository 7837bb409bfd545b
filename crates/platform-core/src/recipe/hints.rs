//! `[hint]`, `[lookup]` and `[confirm]`. With a hint, `[signature]` and `[callback]` describe the lookup's answer.

use std::time::SystemTime;

use serde::Deserialize;

use super::Recipe;
use super::callback::read_signed_as;
use super::checkout::yuan;
use super::conditions::Conditions;
use super::file::File;
use super::meaning::{Status, plain_values};
use super::name::Name;
use super::place::{Packings, Place};
use super::scope::Scope;
use super::tree::Node;
use crate::any::driver::Account;
use crate::{Call, Callback, Failure, Granted, Hint, Params, Refusal, Report};

pub(super) const OF_A_HINT: &[&str] = &["$hint.token", "$hint.product"];
pub(super) const OF_A_GRANT: &[&str] = &["$platform_order"];

/// The fields of an unsigned notice.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Hinting {
    #[serde(default)]
    from: Place,
    #[serde(default)]
    unpack: Packings,
    pub token: Name,
    pub product: Option<Name>,
    /// The field of the lookup's answer that repeats the token, if it has one.
    pub token_in_answer: Option<Name>,
    #[serde(default)]
    pub require: Conditions,
    #[serde(default)]
    pub refunded: Conditions,
    #[serde(default)]
    pub ignore: Conditions,
}

pub(crate) fn lacks(what: &str) -> Failure {
    Failure::invalid("channel", format!("is on a platform that takes no {what}"))
}

pub(crate) fn read(
    recipe: &Recipe,
    callback: &Callback,
    account: Account,
) -> Result<Option<Hint>, Refusal> {
    let hinting = recipe.file.hint.as_ref().ok_or(Refusal::BadSignature)?;
    let (mut fields, nothing_else) = (hinting.from.fields(callback)?, Params::default());
    hinting.unpack.apply(&mut fields)?;
    let scope = Scope::new(&recipe.file, account, &fields, &nothing_else);
    if hinting.ignore.hold(&scope) {
        return Ok(None);
    }
    if let Some(field) = hinting.require.first_unmet(&scope).map(Name::as_str) {
        return Err(match hinting.require.first_not_ours(&scope) {
            Some(field) => Refusal::WrongApp(field.as_str()),
            None => Refusal::Malformed {
                field,
                expected: "what the recipe requires",
            },
        });
    }
    let values = plain_values(&scope, [hinting.token].into_iter().chain(hinting.product))?;
    Ok(Some(Hint {
        says_refunded: hinting.refunded.hold(&scope),
        ..Hint::read(
            &values,
            hinting.token.as_str(),
            hinting.product.map(Name::as_str),
        )?
    }))
}

pub(crate) fn of_game(recipe: &Recipe, token: &str, product_id: &str) -> Result<Hint, Failure> {
    let hinting = recipe
        .file
        .hint
        .as_ref()
        .ok_or_else(|| lacks("purchase tokens"))?;
    let values = Params::from_iter([("purchase_token", token), ("product_id", product_id)]);
    Hint::read(
        &values,
        "purchase_token",
        hinting.product.map(|_| "product_id"),
    )
    .map_err(|refusal| match refusal {
        Refusal::Missing(field) => Failure::invalid(field, "is required on this platform"),
        Refusal::Malformed { field, expected } => {
            Failure::invalid(field, format!("must be {expected}"))
        }
        other => other.into(),
    })
}

fn values(hint: &Hint) -> [(&'static str, &str); 2] {
    [
        ("$hint.token", &hint.token),
        ("$hint.product", &hint.product_id),
    ]
}

pub(crate) fn look_up(
    recipe: &Recipe,
    hint: &Hint,
    account: Account,
    now: SystemTime,
) -> Result<Call<Option<Report>>, Failure> {
    let lookup = recipe
        .file
        .lookup
        .as_ref()
        .ok_or_else(|| lacks("purchase tokens"))?;
    let asked = hint.clone();
    let call = lookup.call(
        "lookup",
        (&recipe.file, account),
        (&values(hint), &Params::default(), now),
        move |answer, file, account| match answer {
            Ok(fields) => read_purchase(fields, &asked, file, account)
                .map_err(|refusal| Failure::nonsense(format!("is refused: {refusal}"))),
            Err(_) => Ok(None),
        },
    )?;
    Ok(call.reading_refusals(Option::is_none))
}

fn read_purchase(
    mut fields: Node,
    hint: &Hint,
    file: &File,
    account: Account,
) -> Result<Option<Report>, Refusal> {
    file.callback.unpack.apply(&mut fields)?;
    let nothing_else = Params::default();
    let scope = Scope::new(file, account, &fields, &nothing_else);
    // The answer must be about the token that was asked about. Otherwise this token would be confirmed, and so used up,
    // for another purchase's grant.
    let echo = file
        .hint
        .as_ref()
        .and_then(|hinting| hinting.token_in_answer);
    if let Some(field) =
        echo.filter(|field| ![&[][..], hint.token.as_bytes()].contains(&scope.value(*field)))
    {
        return Err(Refusal::Malformed {
            field: field.as_str(),
            expected: "the token that was asked about",
        });
    }
    // An unlisted status counts as a refund if the hint said so. That is safe: the signed answer shows that the
    // purchase is no longer paid, and the hint only supplies the reason.
    let unlisted = if hint.says_refunded {
        Status::Refunded
    } else {
        Status::Unlisted
    };
    read_signed_as(&file.callback, &scope, unlisted)
}

pub(crate) fn confirm(
    recipe: &Recipe,
    granted: &Granted,
    account: Account,
    now: SystemTime,
) -> Result<Call<()>, Failure> {
    let confirm = recipe
        .file
        .confirm
        .as_ref()
        .ok_or_else(|| lacks("confirmations"))?;
    let of_payment: [(_, &str); _] = [
        ("$platform_order", granted.platform_order_id),
        ("$order_id", granted.order_id),
        ("$payer", granted.payer),
        ("$fen", &granted.amount.get().to_string()),
        ("$yuan", &yuan(granted.amount)),
    ];
    let given = [&of_payment[..], &values(granted.hint)].concat();
    let call = confirm.call(
        "confirm",
        (&recipe.file, account),
        (&given, &Params::default(), now),
        |answer, _, _| Ok(answer.map(drop)?),
    )?;
    Ok(call.reading_refusals(|()| false))
}
