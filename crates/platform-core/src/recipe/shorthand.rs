//! Expands a recipe's shorthand and defaults, before it is read into types.

use toml::{Table, Value};

use super::RecipeError;
use super::file::missing;

/// These describe the callback's own fields, so no other signature inherits them.
const NOT_INHERITED: [&str; 5] = ["of", "fields", "first", "rename", "or"];
/// The sections that make a call, each with the key under which the rest of it is read.
const CALLS: [(&str, &str); 6] = [
    ("login", "answer"),
    ("query", "reading"),
    ("token", "answer"),
    ("prepare", "answer"),
    ("lookup", "answer"),
    ("confirm", "answer"),
];
/// The keys of those sections that describe the request. The rest describe the answer.
const OF_THE_REQUEST: [&str; 7] = [
    "get",
    "post",
    "post_json",
    "fields",
    "headers",
    "defaults",
    "signature",
];
/// For a recipe with nothing to sign at checkout: what any client needs to start a payment.
const PLAIN_CHECKOUT: [(&str, &str); 5] = [
    ("order_id", "{$order_id}"),
    ("amount_fen", "{$fen|number}"),
    ("product_id", "{$product_id}"),
    ("product_name", "{$product_name}"),
    ("notify_url", "{$notify_url}"),
];

/// Completes each of `signature.or` from `[signature]`, and gives the result.
pub(super) fn complete_signature(recipe: &mut Table) -> Result<Table, RecipeError> {
    let signature = recipe.get_mut("signature").and_then(Value::as_table_mut);
    let signature = signature.ok_or_else(|| missing("", "signature"))?;
    let mut base = signature.clone();
    base.remove("or");
    let variants = signature.get_mut("or").and_then(Value::as_array_mut);
    for variant in variants
        .into_iter()
        .flatten()
        .filter_map(Value::as_table_mut)
    {
        inherit(variant, &base);
    }
    Ok(signature.clone())
}

pub(super) fn expand(recipe: &mut Table) {
    let base = recipe.get("signature").and_then(Value::as_table);
    let mut base = base.cloned().unwrap_or_default();
    base.retain(|key, _| !NOT_INHERITED.contains(&key));

    recipe.entry("checkout").or_insert_with(|| {
        let fields = PLAIN_CHECKOUT.map(|(name, value)| (name.to_owned(), value.into()));
        table_of("fields", Table::from_iter(fields).into())
    });
    for (_, setting) in tables(recipe, "settings").flatten() {
        if setting.is_str() {
            *setting = table_of("kind", setting.clone());
        }
    }
    for (_, reply) in tables(recipe, "replies").flatten() {
        if reply.is_str() {
            *reply = table_of("body", reply.clone());
        }
        reply
            .as_table_mut()
            .into_iter()
            .for_each(|reply| add_signature(reply, &base, false));
    }
    let calls = CALLS.into_iter().map(|(section, _)| section);
    for section in calls.chain(["launch", "checkout", "handshake"]) {
        let is_the_platforms = matches!(section, "launch" | "handshake");
        tables(recipe, section).for_each(|table| add_signature(table, &base, is_the_platforms));
    }
    for table in tables(recipe, "launch") {
        let (own, player): (Table, Table) = (std::mem::take(table).into_iter())
            .partition(|(key, _)| ["signature", "time", "app", "shapes"].contains(&key.as_str()));
        table.extend(
            own.into_iter()
                .chain([("answer".to_owned(), player.into())]),
        );
    }
    for (section, rest) in CALLS {
        for table in tables(recipe, section) {
            let (request, answer): (Table, Table) = (std::mem::take(table).into_iter())
                .partition(|(key, _)| OF_THE_REQUEST.contains(&key.as_str()));
            table.extend([
                ("request".to_owned(), request.into()),
                (rest.to_owned(), answer.into()),
            ]);
        }
    }
}

/// Translates a key of the expanded recipe back to the key that its author wrote, for error messages.
pub(super) fn as_written(key: &str) -> String {
    let sections = CALLS.into_iter().chain([("launch", "answer")]);
    let mut added = sections.flat_map(|(section, rest)| [(section, "request"), (section, rest)]);
    let found = added.find_map(|(section, added)| {
        Some((section, key.strip_prefix(&format!("{section}.{added}"))?))
    });
    found.map_or(key.to_owned(), |(section, rest)| format!("{section}{rest}"))
}

/// A section that uses `{$signature}` inherits `[signature]`, except for the keys that its own `signature` table sets.
fn add_signature(section: &mut Table, base: &Table, is_always_signed: bool) {
    if is_always_signed || section.values().any(uses_signature) {
        section.entry("signature").or_insert(Table::new().into());
    }
    tables(section, "signature").for_each(|own| inherit(own, base));
}

fn uses_signature(value: &Value) -> bool {
    match value {
        Value::String(text) => text.contains("{$signature"),
        Value::Table(table) => table.values().any(uses_signature),
        _ => false,
    }
}

fn inherit(own: &mut Table, base: &Table) {
    for (key, value) in base {
        // `sort = "listed"` refers to the `fields` list, so it is not inherited without that list.
        if !(key == "sort" && value.as_str() == Some("listed") && !base.contains_key("fields")) {
            own.entry(key).or_insert_with(|| value.clone());
        }
    }
}

/// The table under `key`, if there is one.
fn tables<'a>(outer: &'a mut Table, key: &str) -> impl Iterator<Item = &'a mut Table> + use<'a> {
    outer.get_mut(key).and_then(Value::as_table_mut).into_iter()
}

fn table_of(key: &str, value: Value) -> Value {
    Table::from_iter([(key.to_owned(), value)]).into()
}
