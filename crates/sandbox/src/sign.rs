//! Each platform's signatures.

use std::time::{SystemTime, UNIX_EPOCH};

use md5::{Digest, Md5};

use crate::{Account, Fields, Platform};

pub fn md5_hex(text: impl AsRef<[u8]>) -> String {
    hex::encode(Md5::digest(text.as_ref()))
}

pub(crate) fn now() -> u64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_secs())
}

pub(crate) fn callback(account: &Account, fields: &Fields) -> String {
    match account.platform {
        Platform::P4399 | Platform::P4399H5 => {
            let before =
                ["orderid", "uid", "money", "gamemoney", "serverid"].map(|name| fields.bytes(name));
            let after = ["mark", "roleid", "time", "coupon_mark", "coupon_money"]
                .map(|name| fields.bytes(name));
            md5_hex(
                [
                    before.concat(),
                    account.secret.clone().into_bytes(),
                    after.concat(),
                ]
                .concat(),
            )
        }
        Platform::Junhai => {
            let mut fields = fields.clone();
            fields.set("app_secret", &account.secret);
            md5_hex(fields.sorted_without_sign().query())
        }
        Platform::Cubejoy => cubejoy(
            &account.secret,
            fields,
            &["appid", "money", "orderid", "status", "cubeid"],
        ),
        Platform::Vronline => vronline(&account.pay_key, fields),
    }
}

/// The named fields in the order given, then the key, in upper case.
pub(crate) fn cubejoy(key: &str, fields: &Fields, names: &[&str]) -> String {
    let text = join(names.iter().map(|&name| (name, fields.bytes(name))));
    md5_hex([&text, key.as_bytes()].concat()).to_uppercase()
}

/// The key, then every field in ascending order.
pub(crate) fn vronline(key: &str, fields: &Fields) -> String {
    md5_hex([key.as_bytes(), &join(fields.sorted_without_sign().iter())].concat())
}

pub(crate) fn order_query_flag(secret: &str, fields: &Fields) -> String {
    md5_hex(
        [
            fields.bytes("order"),
            fields.bytes("time"),
            secret.as_bytes(),
        ]
        .concat(),
    )
}

/// The query string with which 4399 asks about one of its orders.
pub fn order_query(account: &Account, platform_order_id: &str) -> String {
    let mut fields = Fields::of(&[("order", platform_order_id), ("time", &now().to_string())]);
    fields.set("flag", order_query_flag(&account.secret, &fields));
    fields.query()
}

fn join<'a>(pairs: impl Iterator<Item = (&'a str, &'a [u8])>) -> Vec<u8> {
    let pairs: Vec<_> = pairs
        .map(|(name, value)| [name.as_bytes(), b"=", value].concat())
        .collect();
    pairs.join(&b'&')
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    /// Vectors that topup accepts although the platform's document would sign them differently.
    const OTHER_READINGS: [&str; 2] = ["extra field, unsigned", "ascending order"];

    #[test]
    fn signatures_agree_with_the_vectors() {
        let vectors: Value =
            serde_json::from_str(include_str!("../../../tests/vectors.json")).unwrap();
        let text = |value: &Value| value.as_str().unwrap().to_owned();
        let mut checked = 0;
        for case in vectors["callbacks"].as_array().unwrap() {
            if case["outcome"] == "refused"
                || OTHER_READINGS.contains(&text(&case["name"]).as_str())
            {
                continue;
            }
            let account = Account {
                platform: Platform::named(&text(&case["platform"])).unwrap(),
                app_id: text(&vectors["app_id"]),
                secret: text(&vectors["secret"]),
                pay_key: text(&vectors["pay_key"]),
            };
            let fields = Fields::parse(&text(&case["query"]));
            assert_eq!(callback(&account, &fields), fields.text("sign"), "{case}");
            checked += 1;
        }
        assert_eq!(checked, 21);

        let login = Fields::parse(&text(&vectors["login"]["query"]));
        assert_eq!(
            vronline(&text(&vectors["login"]["secret"]), &login),
            login.text("sign")
        );
    }
}
