//! Why a callback was refused, in both languages.

use crate::language::Lang;

pub fn name(lang: Lang, cause: &str) -> String {
    match cause {
        "too_many_parameters" => t!(lang, "Too many parameters", "参数过多"),
        "nul_byte" => t!(lang, "NUL byte", "含 NUL 字节"),
        "repeated_parameter" => t!(lang, "Repeated parameter", "参数重复"),
        "missing_field" => t!(lang, "Missing field", "缺少字段"),
        "malformed_field" => t!(lang, "Malformed field", "字段格式错误"),
        "bad_amount" => t!(lang, "Bad amount", "金额无效"),
        "bad_signature" => t!(lang, "Bad signature", "签名错误"),
        "wrong_app_id" => t!(lang, "Wrong app id", "应用 ID 不符"),
        "wrong_rate" => t!(lang, "Wrong rate", "兑换比例不符"),
        "not_configured" => t!(lang, "Not configured", "缺少配置"),
        "unknown_path" => t!(lang, "Unknown path", "路径不存在"),
        "unknown_channel" => t!(lang, "Unknown game or channel", "游戏或渠道不存在"),
        "wrong_method" => t!(lang, "Wrong method", "请求方法不支持"),
        "json_body" => t!(lang, "JSON body", "请求体为 JSON"),
        "multipart_body" => t!(lang, "Multipart body", "请求体为 multipart"),
        "too_large" => t!(lang, "Too large", "请求过大"),
        "incomplete" => t!(lang, "Incomplete request", "请求不完整"),
        "malformed_http" => t!(lang, "Malformed HTTP", "HTTP 格式错误"),
        "overloaded" => t!(lang, "Overloaded", "负载过高"),
        "bad_game_file" => t!(lang, "Bad game file", "游戏配置文件有误"),
        "not_stored" => t!(lang, "Not stored", "未能保存"),
        "address_not_allowed" => t!(lang, "Address not allowed", "来源地址不在白名单"),
        other => other.to_owned(),
    }
}

/// Translates a refusal, which is stored as the English sentence `detail`. `cause` may be empty if it is unknown.
pub fn sentence(lang: Lang, cause: &str, detail: &str) -> String {
    if lang == Lang::En {
        return detail.to_owned();
    }
    let field = detail.split('`').nth(1).unwrap_or_default();
    // Match only the text after the field's name, since the sender chooses that name and it could contain any words.
    let says = |words: &str| {
        detail
            .rsplit('`')
            .next()
            .is_some_and(|rest| rest.contains(words))
    };
    match cause {
        "unknown_path" => "该路径不是回调或查单地址，请核对提供给平台的地址。".into(),
        "unknown_channel" => "配置中没有该游戏或渠道，请核对回调地址或补上配置。".into(),
        "wrong_method" => "该地址不接受这种请求方法。".into(),
        "json_body" => "该平台的回调应为表单或查询串，收到的却是 JSON。".into(),
        "multipart_body" => "该平台的回调应为表单或查询串，收到的却是 multipart。".into(),
        "too_large" => "请求超过了大小上限。".into(),
        "incomplete" => "请求未能完整送达。".into(),
        "malformed_http" => "收到的不是有效的 HTTP 请求。".into(),
        "overloaded" => "当时请求过多，已请对方重试。".into(),
        "bad_game_file" => "当时该游戏的配置文件有误，未能加载。".into(),
        "not_stored" => "验签通过，但当时未能保存，已请平台重试。".into(),
        _ if says("there are more than") => "参数个数超过上限。".into(),
        _ if says("NUL byte") => "参数中含有 NUL 字节。".into(),
        _ if says("given twice") => format!("参数 `{field}` 出现了两次，且取值不同。"),
        _ if says("is missing") => format!("缺少参数 `{field}`，或其值为空。"),
        _ if says("does not verify") => "验签未通过。".into(),
        _ if says("app id") => format!("`{field}` 不是本渠道的应用 ID。"),
        _ if says("agreed rate") => "`gamemoney` 与 `money` 不符合约定的兑换比例。".into(),
        _ if says("too large to grant") => "金额过大，无法发放。".into(),
        _ if says("source address") => "来源地址不在该渠道的 `allow_from` 中。".into(),
        _ if detail.starts_with("the channel has no") => format!("该渠道未配置 `{field}`。"),
        "bad_amount" => format!("参数 `{field}` 不是有效的金额。"),
        _ if detail.starts_with('`') => format!("参数 `{field}` 的值不符合该平台的要求。"),
        _ => detail.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use platform_core::Refusal;

    use super::*;

    #[test]
    fn every_cause_has_a_name() {
        let others = topup_callback::Cause::ALL.map(|cause| cause.label());
        for label in Refusal::CAUSES.into_iter().chain(others) {
            assert_ne!(name(Lang::Zh, label), label);
        }
        for label in others {
            assert!(
                !sentence(Lang::Zh, label, "in English").is_ascii(),
                "{label}"
            );
        }
    }

    #[test]
    fn every_refusal_is_said_in_chinese_in_words_of_its_own() {
        let refusals = [
            Refusal::TooManyParameters,
            Refusal::NulByte,
            Refusal::Repeated("uid".into()),
            Refusal::Missing("uid"),
            Refusal::Malformed {
                field: "uid",
                expected: "digits",
            },
            Refusal::BadSignature,
            Refusal::WrongApp("uid"),
            Refusal::WrongRate,
            Refusal::NotConfigured("uid"),
            Refusal::AmountTooLarge,
            Refusal::AddressNotAllowed,
        ];
        let said = refusals
            .iter()
            .map(|refusal| sentence(Lang::Zh, "", &refusal.to_string()));
        let said = std::collections::BTreeSet::from_iter(said.filter(|text| !text.is_ascii()));
        assert_eq!(said.len(), refusals.len(), "{said:?}");
    }
}
