use serde_json::json;

use super::{at, credentials, md5, params};
use crate::Platform::{Cubejoy, Junhai, P4399, P4399H5, Vronline};
use crate::{Checkout, Denial, Failure, Fen, Params, Purchase};

fn purchase(params: &Params) -> Purchase<'_> {
    Purchase {
        order_id: "ord-1",
        payer: "7",
        amount: Fen::new(600).unwrap(),
        product_id: "gem60",
        product_name: "60 宝石",
        server_id: "1",
        role_id: "",
        role_name: "",
        game_name: "dragon",
        notify_url: "https://pay.example/callback/dragon/jh",
        params,
    }
}

#[test]
fn what_a_platform_would_mangle_is_refused_by_name() {
    let (none, some) = (params(""), params("vrkey=k"));
    let good = purchase(&some);
    let junhai = Purchase {
        payer: "1:u",
        ..good
    };
    let fen = |fen| Fen::new(fen).unwrap();
    let long = "x".repeat(201);
    for (platform, purchase, field, limit) in [
        (
            P4399,
            Purchase {
                amount: fen(650),
                ..good
            },
            "amount_fen",
            "whole yuan",
        ),
        (
            P4399H5,
            Purchase {
                amount: fen(5_000_100),
                ..good
            },
            "amount_fen",
            "5000000",
        ),
        (
            P4399,
            Purchase {
                order_id: &long[..33],
                ..good
            },
            "order_id",
            "32",
        ),
        (
            P4399,
            Purchase {
                order_id: "0",
                ..good
            },
            "order_id",
            "\"0\"",
        ),
        (
            P4399H5,
            Purchase {
                order_id: "a.b",
                ..good
            },
            "order_id",
            "A-Z",
        ),
        (
            P4399,
            Purchase {
                server_id: "01",
                ..good
            },
            "server_id",
            "number",
        ),
        (
            P4399,
            Purchase {
                payer: "bob",
                ..good
            },
            "player",
            "4294967295",
        ),
        (
            Junhai,
            Purchase {
                product_id: &long[..21],
                ..junhai
            },
            "product_id",
            "20",
        ),
        (
            Junhai,
            Purchase {
                role_id: &long[..21],
                ..junhai
            },
            "role_id",
            "20",
        ),
        (
            Junhai,
            Purchase {
                order_id: &long[..51],
                ..junhai
            },
            "order_id",
            "50",
        ),
        (Junhai, good, "player", "game_channel_id"),
        (
            Cubejoy,
            Purchase {
                product_name: "x&status=99&cubeid=1",
                ..good
            },
            "product_name",
            "&",
        ),
        (
            Cubejoy,
            Purchase {
                order_id: "a=b",
                ..good
            },
            "order_id",
            "=",
        ),
        (
            Cubejoy,
            Purchase {
                amount: Fen::MAX,
                ..good
            },
            "amount_fen",
            "2147483647",
        ),
        (
            Cubejoy,
            Purchase {
                amount: Fen::ZERO,
                ..good
            },
            "amount_fen",
            "1",
        ),
        (
            Vronline,
            Purchase {
                order_id: &long,
                ..good
            },
            "order_id",
            "200",
        ),
        (
            Vronline,
            Purchase {
                params: &none,
                ..good
            },
            "params.vrkey",
            "required",
        ),
    ] {
        let failure = platform
            .checkout(&purchase, &credentials(), at(0))
            .unwrap_err();
        let named = matches!(&failure, Failure::Invalid { field: named, problem } if named == field && problem.contains(limit));
        assert!(named, "{platform}: {failure}");
    }
    let at_the_limit = Purchase {
        product_id: &"宝".repeat(20),
        order_id: &long[..50],
        ..junhai
    };
    assert!(
        Junhai
            .checkout(&at_the_limit, &credentials(), at(0))
            .is_ok()
    );
}

#[test]
fn cubejoy_gets_signed_pay_data() {
    let Ok(Checkout::Ready(data)) = Cubejoy.checkout(&purchase(&params("")), &credentials(), at(0))
    else {
        panic!("not ready");
    };
    let sign =
        md5("appid=1001&money=600&orderid=ord-1&product=60 宝石vector-secret").to_uppercase();
    assert_eq!(
        data,
        json!({"appid": "1001", "money": 600, "orderid": "ord-1", "product": "60 宝石", "sign": sign, "ext": ""})
    );
}

#[test]
fn vronline_is_asked_for_a_token_under_the_pay_key() {
    let Ok(Checkout::Ask(call)) =
        Vronline.checkout(&purchase(&params("vrkey=k")), &credentials(), at(9))
    else {
        panic!("not asked");
    };
    let sign = md5("vector-pay-keygame_type=1001&openid=7&serverid=1&ts=9&vrkey=k");
    assert_eq!(
        call.request.form,
        format!("openid=7&game_type=1001&serverid=1&vrkey=k&ts=9&sign={sign}")
    );
    let order = call
        .read_reply(br#"{"code":0,"data":{"paytoken":"r=W"}}"#)
        .unwrap();
    assert_eq!(
        [&order["paytoken"], &order["total"], &order["extra1"]],
        ["r=W", "6", "ord-1"]
    );
    assert_eq!(
        call.read_reply(br#"{"code":2,"msg":"no"}"#),
        Err(Denial::Refused(Some(2)).into())
    );
    assert!(matches!(
        call.read_reply(br#"{"code":0,"data":{}}"#),
        Err(Failure::Nonsense(_))
    ));
}
