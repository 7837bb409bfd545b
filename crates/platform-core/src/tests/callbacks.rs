use serde_json::{Value, json};

use super::{credentials, genuine, params, signed, vectors, verify_with, with};
use crate::Platform::{Cubejoy, Junhai, P4399, P4399H5, Vronline};
use crate::{Answer, Credentials, Keys, Params, Platform, Refusal, redact};

#[test]
fn every_vector_has_its_outcome() {
    let vectors = vectors();
    let cases = vectors["callbacks"].as_array().unwrap();
    assert_eq!(cases.len(), 32);
    for case in cases {
        let platform: Platform = case["platform"].as_str().unwrap().parse().unwrap();
        let verified = Params::parse(case["query"].as_str().unwrap().as_bytes())
            .and_then(|params| platform.verify_callback(&params, &credentials()));
        let (outcome, amount) = match &verified {
            Ok(notice) if notice.paid => ("paid", json!(notice.amount.get())),
            Ok(_) => ("unpaid", Value::Null),
            Err(_) => ("refused", Value::Null),
        };
        assert_eq!(
            (&json!(outcome), &amount),
            (&case["outcome"], &case["amount_fen"]),
            "{case}: {verified:?}"
        );
    }
}

#[test]
fn notices_name_the_payment_and_the_payer() {
    for (platform, expected) in [
        (
            P4399,
            [
                "g20261221000000000001",
                "ord-1",
                "123456",
                "123456",
                "1",
                "77",
            ],
        ),
        (
            Junhai,
            [
                "18446744073709551615",
                "ord-1",
                "1000000:u1",
                "u1",
                "1",
                "r1",
            ],
        ),
        (Cubejoy, ["ord-1", "ord-1", "833204", "833204", "", ""]),
        (
            Vronline,
            ["trade_1", "ord-1", "faqRv_HgeC", "faqRv_HgeC", "1", ""],
        ),
    ] {
        let n = platform
            .verify_callback(&genuine(platform), &credentials())
            .unwrap();
        assert!(!format!("{n:?}").contains(&n.signature));
        assert_eq!(
            [
                n.platform_order_id,
                n.order_id,
                n.payer,
                n.user_id,
                n.server_id,
                n.role_id
            ],
            expected
        );
    }
}

#[test]
fn any_key_of_a_rotation_verifies_in_either_case_and_no_other() {
    let keys = |keys: &[&str]| {
        let keys = Keys::new(keys.iter().copied()).unwrap();
        Credentials {
            secret: keys.clone(),
            pay_key: Some(keys),
            ..credentials()
        }
    };
    for platform in Platform::ALL {
        let genuine = genuine(platform);
        let sign = genuine.get("sign").unwrap();
        let [lower, upper] = [sign.to_ascii_lowercase(), sign.to_ascii_uppercase()].map(|sign| {
            let rotating = keys(&["new", "vector-secret", "vector-pay-key"]);
            platform
                .verify_callback(&with(&genuine, "sign", sign), &rotating)
                .unwrap()
        });
        assert_eq!(lower, upper);
        assert_eq!(
            platform.verify_callback(&genuine, &keys(&["new"])),
            Err(Refusal::BadSignature)
        );
        assert_eq!(
            platform.verify_callback(&with(&genuine, "sign", ""), &credentials()),
            Err(Refusal::Missing("sign"))
        );
    }
    assert!(Keys::new(["key", ""]).is_none());
    assert!(!format!("{:?}", credentials()).contains("vector"));
}

#[test]
fn what_decides_a_grant_is_read_strictly() {
    for (platform, field, value, cause) in [
        (P4399, "uid", "4294967296", "malformed_field"),
        (P4399, "uid", "0123", "malformed_field"),
        (P4399, "uid", "+123", "malformed_field"),
        (
            P4399,
            "orderid",
            "g2026122100000000000123",
            "malformed_field",
        ),
        (P4399, "orderid", "", "missing_field"),
        (P4399, "money", "0", "bad_amount"),
        (P4399, "money", "0.001", "bad_amount"),
        (P4399, "gamemoney", "", "missing_field"),
        (P4399, "time", "", "missing_field"),
        (Junhai, "total_fee", "6.5", "bad_amount"),
        (Junhai, "pay_result", "2", "malformed_field"),
        (Junhai, "game_channel_id", "1:2", "malformed_field"),
        (Junhai, "user_id", "", "missing_field"),
        (Cubejoy, "appid", "1002", "wrong_app_id"),
        (Cubejoy, "cubeid", "1x", "malformed_field"),
        (Cubejoy, "orderid", "ord-1&product=gems", "malformed_field"),
        (Vronline, "appid", "1002", "wrong_app_id"),
        (Vronline, "tradeid", "trade_1&ts=1", "malformed_field"),
        (Vronline, "serverid", "1\r\n", "malformed_field"),
        (Vronline, "amount", "1e2", "bad_amount"),
    ] {
        let refusal = verify_with(platform, field, value).unwrap_err();
        assert_eq!(refusal.cause(), cause, "{platform} {field}={value}");
        assert!(refusal.to_string().contains(field) && Refusal::CAUSES.contains(&cause));
    }
}

#[test]
fn what_decides_nothing_never_refuses_a_payment() {
    let fields: [(Platform, &[&str]); 4] = [
        (
            P4399,
            &[
                "p_type",
                "mark",
                "roleid",
                "coupon_mark",
                "coupon_money",
                "new",
            ],
        ),
        (
            Junhai,
            &[
                "channel_id",
                "product_id",
                "app_role_id",
                "app_order_id",
                "time",
                "interface_version",
            ],
        ),
        (Cubejoy, &["ext", "new"]),
        (
            Vronline,
            &["price", "num", "itemid", "extra1", "ts", "paytoken", "new"],
        ),
    ];
    for (platform, fields) in fields {
        for field in fields {
            for value in [&b""[..], b"-1 &=\n", b"\xff\xfe", &[b'x'; 3000]] {
                let notice = verify_with(platform, field, value).unwrap();
                assert_eq!(notice.amount.get(), 600, "{platform} {field}");
                assert!(notice.order_id.len() <= 255 && notice.role_id.len() <= 255);
            }
        }
    }
    assert_eq!(
        verify_with(Vronline, "extra1", b"\xb5\xce\xb5\xce")
            .unwrap()
            .order_id,
        "滴滴"
    );
    let unpaid = signed(
        Junhai,
        &with(&with(&genuine(Junhai), "pay_result", "0"), "total_fee", "0"),
    );
    assert!(
        !Junhai
            .verify_callback(&unpaid, &credentials())
            .unwrap()
            .paid
    );
}

#[test]
fn signed_fields_tell_a_new_split_from_a_repeat() {
    let verify = |params: &Params| P4399.verify_callback(params, &credentials()).unwrap();
    let first = verify(&genuine(P4399));
    let split = verify(&with(&with(&genuine(P4399), "uid", "12345"), "money", "66"));
    assert_eq!(split.signature, first.signature);
    assert_ne!(split.signed_fields, first.signed_fields);
    let repeat = verify(&with(
        &with(&genuine(P4399), "coupon_mark", ""),
        "p_type",
        "9",
    ));
    assert_eq!(repeat, first);
}

#[test]
fn the_stored_form_of_signed_fields_never_changes() {
    let notice = Cubejoy
        .verify_callback(&genuine(Cubejoy), &credentials())
        .unwrap();
    let form = "5:appid,4:1001,6:cubeid,6:833204,5:money,3:600,7:orderid,5:ord-1,6:status,2:99,";
    assert_eq!(notice.signed_fields, form.as_bytes());
}

#[test]
fn a_coupon_is_recorded_and_added_only_on_request() {
    for (add_coupon, amount) in [(false, 600), (true, 800)] {
        let credentials = Credentials {
            add_coupon,
            ..credentials()
        };
        let notice = P4399H5
            .verify_callback(&genuine(P4399H5), &credentials)
            .unwrap();
        assert_eq!((notice.amount.get(), notice.coupon.get()), (amount, 200));
        let reply = P4399H5.reply(Answer::Accepted {
            notice: &notice,
            coins: 80,
        });
        assert_eq!(
            serde_json::from_slice::<Value>(&reply.body).unwrap(),
            json!({"status": 2, "code": null, "money": "6", "gamemoney": "80", "game_money": "80", "msg": "success"})
        );
    }
}

#[test]
fn a_coupon_that_counts_may_cover_the_whole_price() {
    let paid = |add_coupon, coupon| {
        let callback = with(&with(&genuine(P4399), "money", "0"), "coupon_money", coupon);
        let credentials = Credentials {
            add_coupon,
            ..credentials()
        };
        let notice = P4399.verify_callback(&signed(P4399, &callback), &credentials);
        notice
            .map(|notice| notice.amount.get())
            .map_err(|refusal| refusal.cause())
    };
    assert_eq!(paid(true, "6"), Ok(600));
    assert_eq!(paid(true, "0"), Err("bad_amount"));
    assert_eq!(paid(false, "6"), Err("bad_amount"));
}

#[test]
fn the_agreed_rate_checks_game_money() {
    let at = |rate| {
        P4399.verify_callback(
            &genuine(P4399),
            &Credentials {
                agreed_rate: Some(rate),
                ..credentials()
            },
        )
    };
    assert!(at(10).is_ok());
    assert_eq!(at(11), Err(Refusal::WrongRate));
    assert_eq!(at(u32::MAX), Err(Refusal::WrongRate));
}

#[test]
fn trouble_on_4399_is_never_a_refund() {
    for (answer, code) in [
        (Answer::Refused(&Refusal::BadSignature), "sign_error"),
        (Answer::Refused(&Refusal::WrongRate), "money_error"),
        (Answer::Refused(&Refusal::NulByte), "other_error"),
        (Answer::TryAgain, "other_error"),
    ] {
        let reply: Value = serde_json::from_slice(&P4399.reply(answer).body).unwrap();
        assert_eq!(
            (&reply["status"], &reply["code"]),
            (&json!(1), &json!(code))
        );
    }
}

#[test]
fn replies_are_exact_bytes() {
    for (platform, success, failure) in [
        (Junhai, r#"{"ret":1}"#, r#"{"msg":"try again","ret":0}"#),
        (Cubejoy, "SUCCESS", "FAIL"),
        (Vronline, "success", "fail"),
    ] {
        let notice = &platform
            .verify_callback(&genuine(platform), &credentials())
            .unwrap();
        assert_eq!(
            platform.reply(Answer::Accepted { notice, coins: 60 }).body,
            success.as_bytes()
        );
        assert_eq!(platform.reply(Answer::TryAgain).body, failure.as_bytes());
    }
}

#[test]
fn the_parser_refuses_ambiguity_and_excess() {
    assert_eq!(params("a=1&&a=%31&b&c=100%").get("c"), Some(&b"100%"[..]));
    assert_eq!(
        Params::parse(b"a=1&%61=2"),
        Err(Refusal::Repeated("a".into()))
    );
    assert_eq!(Params::parse(b"a%00=1"), Err(Refusal::NulByte));
    assert!(Params::parse("a=1&".repeat(Params::MAX_COUNT).as_bytes()).is_ok());
    assert_eq!(
        Params::parse("a=1&".repeat(Params::MAX_COUNT + 1).as_bytes()),
        Err(Refusal::TooManyParameters)
    );
}

#[test]
fn redaction_masks_credentials_and_nothing_else() {
    assert_eq!(
        redact("mark=monkey&paytoken=r=a=b&vrkey=k&app_secret=s&flag=f&x=%E6&&y"),
        "mark=monkey&paytoken=***&vrkey=***&app_secret=***&flag=***&x=%E6&&y"
    );
}
