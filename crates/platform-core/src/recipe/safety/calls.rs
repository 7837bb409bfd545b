//! Checks a recipe's outgoing calls. A request must not reveal a key, and the recipe must be able to tell a yes from an
//! error in the answer.

use super::{Checked, compared, names, no_secret, notices, own_rule, require};
use crate::recipe::checkout::{OF_A_PURCHASE, OF_AN_ORDER};
use crate::recipe::file::{File, missing};
use crate::recipe::login::{LoginAnswer, LoginCall};
use crate::recipe::name::Name;
use crate::recipe::outgoing::{OF_THE_MOMENT, Outgoing};
use crate::recipe::place::Place;
use crate::recipe::query::Query;
use crate::recipe::template::Template;

pub(super) fn check(file: &File) -> Checked {
    checkout(file)?;
    file.login.iter().try_for_each(|call| login(file, call))?;
    file.query.iter().try_for_each(|call| query(file, call))
}

pub(super) fn outgoing(file: &File, key: &str, request: &Outgoing, given: &[&str]) -> Checked {
    let mut given = [given, OF_THE_MOMENT].concat();
    // A checkout may not use the access token, since its fields go to the player.
    if file.token.is_some() && !["token", "checkout"].contains(&key) {
        given.push(Name::ACCESS_TOKEN.as_str());
    }
    let sent = request.templates().flat_map(Template::names);
    names(file, key, sent, &[&given[..], &["$signature"]].concat())?;
    names(
        file,
        &format!("{key}.defaults"),
        request.defaults.values().flat_map(Template::names),
        &given,
    )?;
    no_secret(
        file,
        &format!("{key}.defaults"),
        request.defaults.values().flat_map(Template::names),
    )?;
    match &request.signature {
        Some(rule) => own_rule(
            file,
            &format!("{key}.signature"),
            rule,
            &[&given[..], &["$body"]].concat(),
        ),
        None => Ok(()),
    }
}

/// The request's one URL, whose host no value may change.
pub(super) fn url<'a>(key: &str, request: &'a Outgoing) -> Result<&'a str, crate::RecipeError> {
    let urls: Vec<_> = request.urls().collect();
    require(
        urls.len() == 1,
        key,
        "needs exactly one of `get`, `post` and `post_json`, with the URL",
    )?;
    let start = urls[0].start();
    let rest = start
        .strip_prefix("https://")
        .or(start.strip_prefix("http://"));
    let has_host = rest
        .and_then(|rest| rest.find('/'))
        .is_some_and(|end| end > 0);
    require(
        has_host,
        key,
        "its URL must begin with https:// or http://, a fixed host and a /",
    )?;
    Ok(start)
}

fn login(file: &File, LoginCall { request, answer }: &LoginCall) -> Checked {
    outgoing(file, "login", request, &["$params."])?;
    url("login", request)?;
    let is_sent = |name: Name| request.templates().any(|template| template.uses(name));
    for name in answer
        .user
        .0
        .iter()
        .chain(&answer.claimed)
        .filter(|name| !name.is_field())
    {
        require(
            name.is_param() && is_sent(*name),
            "login.user",
            format!(
                "the platform is never asked about `{name}`, so anybody could claim to be anybody; send it, or name a field of the answer"
            ),
        )?;
    }
    if answer.valid.is_empty() {
        return Err(missing("login", "valid"));
    }
    require(
        tells_yes_from_no(answer),
        "login.valid",
        "would log a player in on an error that `denied` does not list; write what a good answer has, as in { code = 0 }, or take `user` from the answer",
    )?;
    player(file, "login", answer)
}

/// Whether an error reply could never pass as a login. That holds if the user's id is read from the answer, or if
/// `valid` requires something that no error has.
fn tells_yes_from_no(answer: &LoginAnswer) -> bool {
    const IN_ANY_ANSWER: &[&str] = &[
        "code", "errcode", "errmsg", "error", "message", "msg", "ret", "status",
    ];
    let is_in_errors = |field: Name| {
        let mut of_errors = answer
            .denied
            .names()
            .chain(answer.failed.conditions.names());
        field == Name::BODY
            || IN_ANY_ANSWER.contains(&field.as_str())
            || of_errors.any(|name| name == field)
    };
    answer.user.0.iter().any(|name| name.is_field())
        || (answer.valid.required()).any(|(field, is_open)| !is_open || !is_in_errors(field))
}

/// The keys that `[login]` and `[launch]` share.
pub(super) fn player(file: &File, section: &str, answer: &LoginAnswer) -> Checked {
    for conditions in answer.conditions() {
        compared(file, section, conditions)?;
    }
    require(
        !answer.failed.is_the_rest || !answer.denied.is_empty(),
        &format!("{section}.failed"),
        "as \"otherwise\" would take a bad token for an outage; list the refusals in `denied`",
    )?;
    let mut read = answer
        .conditions()
        .into_iter()
        .flat_map(|conditions| conditions.names())
        .chain(answer.nickname)
        .chain(answer.avatar_url);
    match read.find(|&name| !name.is_field() && name != Name::BODY) {
        Some(name) => require(
            false,
            section,
            format!("`{name}` is no part of the answer; name one of its fields, or $body"),
        ),
        None => Ok(()),
    }
}

fn query(file: &File, Query { request, reading }: &Query) -> Checked {
    outgoing(file, "query", request, OF_AN_ORDER)?;
    let url = url("query", request)?;
    let asks_for_order = request
        .templates()
        .flat_map(Template::names)
        .any(|name| &*name == "$order_id");
    require(
        asks_for_order,
        "query.fields",
        "must send {$order_id}, since topup polls orders whose platform id it does not know",
    )?;
    let (answer, callback) = (reading.meaning(file), &file.callback);
    notices::meaning(file, "query.answer", answer, &[""])?;
    compared(file, "query.no_order", &reading.no_order)?;
    names(file, "query.no_order", reading.no_order.names(), &[""])?;
    require(
        !answer.paid.is_the_rest,
        "query.answer.paid",
        "must say what a paid order looks like, as in { status = \"OK\" }",
    )?;
    for (key, in_callback, in_answer) in [
        ("test", &callback.test, &answer.test),
        ("live", &callback.live, &answer.live),
        ("require", &callback.require, &answer.require),
    ] {
        require(
            in_callback.is_empty() || !in_answer.is_empty(),
            &format!("query.answer.{key}"),
            "is missing, so polling would grant what a callback would not; add it as in [callback]",
        )?;
    }
    if !reading.signed {
        return require(
            url.starts_with("https://"),
            "query.signed",
            "an unsigned answer over plain HTTP could be forged on its way; use an https:// URL",
        );
    }
    let mut signed = file
        .signature
        .variants()
        .flat_map(|rule| rule.text.names().chain([rule.field]));
    let fits_an_answer =
        signed.all(|name| name.is_field() || name == Name::FIELDS || file.kind_of(name).is_some());
    require(
        fits_an_answer,
        "query.signed",
        "[signature] reads a request's headers or body, which an answer lacks; write `signed = false`",
    )?;
    notices::signed(file, "query.answer", answer, Place::Json)
}

fn checkout(file: &File) -> Checked {
    let checkout = &file.checkout;
    let answer: &[_] = if file.prepare.is_some() {
        &["$answer."]
    } else {
        &[]
    };
    outgoing(
        file,
        "checkout",
        checkout,
        &[OF_AN_ORDER, OF_A_PURCHASE, &["$params."], answer].concat(),
    )?;
    require(
        checkout.urls().count() + checkout.headers.len() == 0,
        "checkout",
        "makes no request; give only `fields`, `defaults` and `signature`",
    )?;
    no_secret(
        file,
        "checkout.fields",
        checkout.templates().flat_map(Template::names),
    )
}
