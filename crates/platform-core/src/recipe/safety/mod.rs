//! The checks made when a recipe loads. They refuse a well-formed recipe that could give money away or lose it.

mod calls;
mod launch;
mod notices;
mod reuse;
mod steps;

pub(super) use self::reuse::check_keys;
use super::RecipeError;
use super::conditions::Conditions;
use super::file::{File, Kind};
use super::name::Name;
use super::rule::{Rule, Sort};
use super::{callback, checkout, outgoing};
use crate::rsa::PublicKey;

type Checked = Result<(), RecipeError>;

pub(super) fn check(file: &File) -> Checked {
    let deadline_fits = file
        .deadline_seconds
        .is_none_or(|seconds| (1..=30).contains(&seconds));
    require(deadline_fits, "deadline_seconds", "must be from 1 to 30")?;
    settings(file)?;
    notices::check(file)?;
    replies(file)?;
    limits(file)?;
    calls::check(file)?;
    steps::check(file)?;
    launch::check(file)?;
    reuse::check(file)
}

fn limits(file: &File) -> Checked {
    let known = [
        "order_id",
        "product_id",
        "product_name",
        "server_id",
        "role_id",
        "role_name",
    ];
    for (name, limit) in &file.limits {
        let key = format!("limits.{name}");
        let problem = format!(
            "is no field of a checkout; use {} or params.NAME",
            known.join(", ")
        );
        require(
            known.contains(&&**name) || name.within("params").is_some(),
            &key,
            problem,
        )?;
        require(
            limit.max.is_none_or(|max| max >= limit.min.max(1)),
            &key,
            "nothing fits it; raise `max`",
        )?;
    }
    Ok(())
}

/// A condition's value is text, or is made from the channel's settings.
fn compared(file: &File, key: &str, conditions: &Conditions) -> Checked {
    names(file, key, conditions.settings(), &[])?;
    for (_, text) in conditions.texts().filter(|(_, text)| text.starts_with('$')) {
        let is_a_setting = Name::parse(text).is_ok_and(|name| file.kind_of(name).is_some());
        let problem = format!("would be compared with the very text {text}; write \"{{{text}}}\"");
        require(!is_a_setting, key, problem)?;
    }
    Ok(())
}

fn require(holds: bool, key: &str, problem: impl Into<String>) -> Checked {
    match holds {
        true => Ok(()),
        false => Err(RecipeError::new(key, problem)),
    }
}

fn settings(file: &File) -> Checked {
    let taken = [
        &["$app_id", "$secret", "$fields", "$signature", "$reason"],
        callback::OF_A_REQUEST,
        outgoing::OF_THE_MOMENT,
        checkout::OF_AN_ORDER,
        checkout::OF_A_PURCHASE,
    ];
    for (name, declared) in &file.settings {
        let key = format!("settings.{name}");
        let is_plain = name
            .bytes()
            .all(|b| matches!(b, b'a'..=b'z' | b'0'..=b'9' | b'_'));
        let is_free = !taken.concat().contains(&format!("${name}").as_str());
        require(
            is_plain && is_free,
            &key,
            "must be of a-z, 0-9 and _, and no name that recipes have already; rename it",
        )?;
        match (declared.kind, &declared.default) {
            (Kind::Secret, Some(_)) => require(
                false,
                &key,
                "a secret belongs in the channel's configuration; remove `default`",
            )?,
            (Kind::PublicKey, Some(default)) => {
                drop(PublicKey::parse(default).map_err(|problem| RecipeError::new(key, problem))?)
            }
            _ => {}
        }
    }
    Ok(())
}

/// Refuses any name that is neither a setting nor in `allowed`. An entry `""` in `allowed` permits the platform's
/// fields.
fn names(
    file: &File,
    key: &str,
    mut names: impl Iterator<Item = Name>,
    allowed: &[&str],
) -> Checked {
    let is_allowed = |name: Name| match name.is_field() {
        true => allowed.contains(&""),
        false => {
            let fits = |known: &&str| {
                *known == &*name || (known.ends_with('.') && name.starts_with(known))
            };
            file.kind_of(name).is_some() || allowed.iter().any(fits)
        }
    };
    let Some(name) = names.find(|&name| !is_allowed(name)) else {
        return Ok(());
    };
    let known = allowed.iter().filter(|known| !known.is_empty());
    let known: String = known
        .map(|known| format!(", {}", known.replace('.', ".NAME")))
        .collect();
    require(
        false,
        key,
        format!(
            "`{name}` means nothing here; use $app_id, $secret{known} or a key that [settings] declares"
        ),
    )
}

/// Refuses a secret in what somebody other than the platform gets to see.
fn no_secret(file: &File, key: &str, mut names: impl Iterator<Item = Name>) -> Checked {
    match names.find(|&name| file.is_secret(name)) {
        Some(name) => require(
            false,
            key,
            format!("would give `{name}` away; use it only in a signature"),
        ),
        None => Ok(()),
    }
}

/// A rule must have a key that only the platform and we know.
fn rule(file: &File, key: &str, rule: &Rule, allowed: &[&str]) -> Checked {
    let at = |name| format!("{key}.{name}");
    names(
        file,
        &at("text"),
        rule.text.names(),
        &[allowed, &["", "$fields"]].concat(),
    )?;
    names(file, &at("key"), rule.key.names(), &[])?;
    names(
        file,
        &at("add"),
        rule.add.values().flat_map(|value| value.names()),
        &[],
    )?;
    if rule.key_setting(file).is_none() {
        let (name, fix) = match rule.algorithm {
            rsa if rsa.is_rsa() => (
                "key",
                "add `key = \"{$public_key}\"`, and `public_key = \"public-key\"` under [settings]",
            ),
            hmac if hmac.is_hmac() => ("key", "add `key = \"{$secret}\"`"),
            _ => (
                "text",
                "put {$secret} where the platform's document has the key",
            ),
        };
        require(
            false,
            &at(name),
            format!("has no key, so anybody could sign; {fix}"),
        )?;
    }
    let mut signed_names = Vec::from_iter(rule.rename.values().chain(rule.add.keys()));
    signed_names.sort();
    require(
        signed_names.windows(2).all(|pair| pair[0] != pair[1]),
        &at("rename"),
        "signs two fields under one name, so they could change places; give each its own",
    )?;
    let is_listed = rule.sort != Sort::Listed || !rule.fields.is_empty();
    require(
        is_listed,
        &at("sort"),
        "\"listed\" needs the list; add `fields = [..]`",
    )
}

/// A rule that topup signs with.
pub(super) fn own_rule(file: &File, key: &str, own: &Rule, allowed: &[&str]) -> Checked {
    let problem = "topup can't sign with RSA; give this section's own algorithm";
    require(
        !own.algorithm.is_rsa(),
        &format!("{key}.algorithm"),
        problem,
    )?;
    require(
        own.or.is_empty(),
        &format!("{key}.or"),
        "only a signature that topup checks can have variants; remove it",
    )?;
    rule(file, key, own, allowed)
}

fn replies(file: &File) -> Checked {
    let written =
        |body: &super::template::Template| body.render(|name, _| name.as_bytes().to_vec());
    let accepted = &file.replies.accepted;
    for (name, reply) in file.replies.all() {
        let key = format!("replies.{name}");
        names(file, &key, reply.body.names(), &["$reason", "$signature"])?;
        no_secret(file, &key, reply.body.names())?;
        if let Some(signature) = &reply.signature {
            let key = format!("{key}.signature");
            own_rule(file, &key, signature, &["$reason"])?;
            names(
                file,
                &format!("{key}.text"),
                signature.text.names(),
                &["$reason"],
            )?;
        }
        let is_success = (200..300).contains(&reply.status);
        let status_fits = is_success || (name != "accepted" && (400..600).contains(&reply.status));
        require(
            status_fits,
            &format!("{key}.status"),
            "must be 2xx, or for a failure also 4xx or 5xx",
        )?;
        let is_a_header = |text: &String| text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
        require(
            reply.content_type.iter().all(is_a_header),
            &format!("{key}.content_type"),
            "must be plain ASCII on one line",
        )?;

        let body = String::from_utf8_lossy(&written(&reply.body)).into_owned();
        // Compare the bodies even if the statuses differ, since a platform that reads the body may ignore the status.
        let sounds_accepted =
            (is_success || !body.is_empty()) && body.as_bytes() == written(&accepted.body);
        require(
            name == "accepted" || !sounds_accepted,
            &key,
            "is the same as `accepted`, so the platform would not call again and the payment would be lost; give it the platform's failure",
        )?;
        if let Some(never) = file
            .replies
            .never
            .iter()
            .find(|never| body.contains(*never))
        {
            require(
                false,
                &key,
                format!("holds {never}, which `never` forbids; use a code that asks for a retry"),
            )?;
        }
    }
    Ok(())
}
