//! Signs any parameters as each platform would, sharing no code with what it checks.

use std::collections::BTreeMap;

use md5::{Digest, Md5};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use platform_core::{Params, Platform};

pub const KEY: &str = "fuzz-key-0123456789";

pub fn encode(bytes: &[u8]) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
    percent_encode(bytes, ESCAPED)
        .to_string()
        .replace("%20", "+")
}

pub fn signature(platform: Platform, params: &Params) -> String {
    let key = KEY.as_bytes();
    let value = |name: &str| params.get(name).unwrap_or_default();
    let values = |names: &str| names.split(' ').map(value).collect::<Vec<_>>().concat();
    let pair = |name: &[u8], value: &[u8]| [name, b"=", value].concat();
    let all = params.iter().filter(|&(name, _)| name != b"sign");
    let text = match platform {
        Platform::P4399 | Platform::P4399H5 => [
            &values("orderid uid money gamemoney serverid"),
            key,
            &values("mark roleid time coupon_mark coupon_money"),
        ]
        .concat(),
        Platform::Junhai => {
            let sorted: BTreeMap<_, _> = all.chain([(&b"app_secret"[..], key)]).collect();
            let pairs = sorted
                .into_iter()
                .map(|(name, value)| format!("{}={}", encode(name), encode(value)));
            pairs.collect::<Vec<_>>().join("&").into_bytes()
        }
        Platform::Cubejoy => {
            let pairs = ["appid", "money", "orderid", "status", "cubeid"]
                .map(|name| pair(name.as_bytes(), value(name)));
            [&pairs.join(&b'&'), key].concat()
        }
        Platform::Vronline => [
            key,
            &all.map(|(name, value)| pair(name, value))
                .collect::<Vec<_>>()
                .join(&b'&'),
        ]
        .concat(),
    };
    hex::encode(Md5::digest(text))
}
