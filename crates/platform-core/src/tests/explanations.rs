use super::{credentials, genuine, md5};
use crate::Platform::{Junhai, P4399, Vronline};
use crate::text::url_encode;
use crate::{Credentials, Diagnosis, Explanation, Keys, Params, Platform, explain};

fn explained(platform: Platform, query: &str) -> Explanation {
    let other = Credentials::new(Keys::single("other-secret"));
    explain(
        platform,
        query.as_bytes(),
        &credentials(),
        &[("tiger/vr".into(), &other)],
    )
}

fn query(params: &Params) -> String {
    let pairs = params
        .iter()
        .map(|(name, value)| format!("{}={}", url_encode(name), url_encode(value)));
    pairs.collect::<Vec<_>>().join("&")
}

#[test]
fn each_usual_mistake_is_named() {
    let names = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
    for (platform, sent, signed, diagnosis) in [
        (
            Vronline,
            "a=1",
            "vector-secreta=1",
            Diagnosis::OtherKey {
                used: "secret".into(),
            },
        ),
        (
            Vronline,
            "a=1",
            "other-secreta=1",
            Diagnosis::OtherChannel {
                channel: "tiger/vr".into(),
            },
        ),
        (Vronline, "a=1&ts=2", "tsa=1&ts=2", Diagnosis::NoKey),
        (
            Vronline,
            "a=1",
            "vector-pay-key\na=1",
            Diagnosis::KeyWhitespace,
        ),
        (
            Vronline,
            "a=%253D",
            "vector-pay-keya==",
            Diagnosis::DoubleDecoding,
        ),
        (
            Vronline,
            "a=%3D",
            "vector-pay-keya=%3D",
            Diagnosis::NotDecoded,
        ),
        (
            Vronline,
            "a=x+y",
            "vector-pay-keya=x+y",
            Diagnosis::PlusBecameSpace,
        ),
        (
            Vronline,
            "a=1&amp;b=2",
            "vector-pay-keya=1&b=2",
            Diagnosis::HtmlEscaped,
        ),
        (
            Vronline,
            "a=1&extra1=",
            "vector-pay-keya=1",
            Diagnosis::EmptyFieldNotSigned {
                names: names(&["extra1"]),
            },
        ),
        (
            Vronline,
            "a=1",
            "vector-pay-keya=1&extra1=",
            Diagnosis::EmptyFieldNotSent {
                name: "extra1".into(),
            },
        ),
        (
            Vronline,
            "num=1&utm=x",
            "vector-pay-keynum=1",
            Diagnosis::ExtraParameter {
                names: names(&["utm"]),
            },
        ),
        (
            Vronline,
            "num=1&a=1&b=2",
            "vector-pay-keynum=1",
            Diagnosis::ExtraParameter {
                names: names(&["a", "b"]),
            },
        ),
        (Vronline, "a=1", "unknown-keya=1", Diagnosis::Unknown),
        (
            P4399,
            "uid=7&serverid=0",
            "7vector-secret",
            Diagnosis::EmptyFieldNotSigned {
                names: names(&["serverid"]),
            },
        ),
        (
            Junhai,
            "user_id=a%40b",
            "app_secret=vector-secret&user_id=a@b",
            Diagnosis::NotEncoded,
        ),
    ] {
        let explanation = explained(platform, &format!("{sent}&sign={}", md5(signed)));
        assert_eq!(
            (explanation.verifies, explanation.diagnosis),
            (false, diagnosis),
            "{sent}"
        );
    }
    assert_eq!(explained(Vronline, "a=1").diagnosis, Diagnosis::NoSignature);
    assert_eq!(
        explained(Vronline, "a=1&sign=12").diagnosis,
        Diagnosis::MalformedSignature
    );
    assert!(
        explained(Vronline, "a=1&a=2")
            .to_string()
            .contains("`a` is given twice")
    );
}

#[test]
fn a_valid_signature_is_shown_with_its_text_and_any_other_refusal() {
    let explanation = explained(P4399, &query(&genuine(P4399)));
    assert_eq!(
        explanation.to_string(),
        "Signed text: g202612210000000000011234566601<secret>ord-1771790000000\nThe signature verifies."
    );
    let explanation = explained(
        Vronline,
        &format!("appid=2%1B&sign={}", md5("vector-pay-keyappid=2\x1b")),
    );
    assert!(explanation.verifies);
    assert_eq!(
        explanation.signed_text.as_deref(),
        Some("<pay_key>appid=2\\u{1b}")
    );
    assert!(
        explanation
            .to_string()
            .contains("not this channel's app id")
    );
}

#[test]
fn no_key_or_valid_signature_is_ever_shown() {
    for platform in Platform::ALL {
        let genuine = genuine(platform);
        let valid = str::from_utf8(genuine.get("sign").unwrap())
            .unwrap()
            .to_owned();
        let query = query(&genuine);
        for variant in [
            query.clone(),
            query.replace(&valid, &"0".repeat(32)),
            query.replace('&', "&amp;"),
            query.replace("&sign", "?sign"),
            query.replace("&sign", "&SIGN"),
            url_encode(query.as_bytes()),
            format!("{query}&sign=1"),
            format!("{query}&key=vector-pay-key&b=other-secret"),
        ] {
            let explanation = explained(platform, &variant);
            let shown = format!("{explanation} {explanation:?}").to_lowercase();
            for hidden in [
                &valid.to_lowercase(),
                "vector-secret",
                "vector-pay-key",
                "other-secret",
            ] {
                assert!(!shown.contains(hidden), "{variant}: {shown}");
            }
        }
    }
}
