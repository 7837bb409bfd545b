//! What we send must give no key away, and what comes back must prove something.

use super::{Checked, names, no_secret, notices, own_rule, require};
use crate::recipe::checkout::{OF_A_PURCHASE, OF_AN_ORDER, is_the_callers};
use crate::recipe::file::File;
use crate::recipe::login::LoginCall;
use crate::recipe::meaning::Place;
use crate::recipe::name::Name;
use crate::recipe::outgoing::{OF_THE_MOMENT, Outgoing};
use crate::recipe::query::Query;
use crate::recipe::rule::Rule;
use crate::recipe::template::Template;

pub(super) fn check(file: &File) -> Checked {
    checkout(file)?;
    file.login.iter().try_for_each(|call| login(file, call))?;
    file.query.iter().try_for_each(|call| query(file, call))
}

fn outgoing(file: &File, key: &str, request: &Outgoing, given: &[&str]) -> Checked {
    let given = [given, OF_THE_MOMENT].concat();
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
fn url<'a>(key: &str, request: &'a Outgoing) -> Result<&'a str, crate::RecipeError> {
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
    let conditions = [
        &answer.valid,
        &answer.denied,
        &answer.adult,
        &answer.minor,
        &answer.no_real_name,
    ];
    let mut read = conditions
        .into_iter()
        .flat_map(|conditions| conditions.names())
        .chain(answer.nickname)
        .chain(answer.avatar_url);
    match read.find(|&name| !name.is_field() && name != Name::BODY) {
        Some(name) => require(
            false,
            "login",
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
    outgoing(
        file,
        "checkout",
        checkout,
        &[OF_AN_ORDER, OF_A_PURCHASE, &["$params."]].concat(),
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
    )?;
    let Some(own) = &checkout.signature else {
        return Ok(());
    };
    let is_alike = |rule: &&Rule| {
        rule.algorithm == own.algorithm && rule.key_setting(file) == own.key_setting(file)
    };
    for rule in file.signature.variants().filter(is_alike) {
        let danger = "the player gets this signature, and could pass it off as a paid callback's";
        if rule.is_pairs(file) {
            // No value may hold a separator, so a callback needs a name that we never write.
            let literals = own.text.render(|_, _| Vec::new());
            let is_written = |member: &str| {
                let names = checkout.fields.keys().chain(own.fields.iter());
                let ends_like_it = |name: &String| {
                    name == member || (rule.join.is_empty() && name.ends_with(member))
                };
                names.into_iter().any(ends_like_it)
                    || String::from_utf8_lossy(&literals).contains(&format!("{member}="))
            };
            let mut required = file
                .callback
                .required()
                .into_iter()
                .filter_map(|field| rule.member(field));
            require(
                !required.all(is_written),
                "checkout.signature",
                format!(
                    "{danger}, since it has every field that a callback needs; name the callback's status in `paid`"
                ),
            )?;
            continue;
        }
        // Even a number is too free: its digits can be an app id, an amount, a status and an order.
        let is_free_text = |&(name, _): &(Name, _)| is_the_callers(name) && &*name != "$order_id";
        let is_whole_body = rule.text.uses(Name::BODY) && !rule.uses_fields();
        require(
            file.callback.match_order || is_whole_body,
            "checkout.signature",
            format!("{danger}; add `match_order = true` to [callback]"),
        )?;
        if let Some((name, _)) = checkout.signed_values().into_iter().find(is_free_text) {
            require(
                false,
                "checkout.signature",
                format!(
                    "{danger} by choosing `{name}`; sign only amounts, $coins, the order id and the URL"
                ),
            )?;
        }
    }
    Ok(())
}
