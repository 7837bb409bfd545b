use super::*;
use crate::{Platform, http_client, sign};

/// If this failed, every test of topup's own signatures would pass whatever topup signed.
#[tokio::test]
async fn each_signed_endpoint_accepts_only_its_own_key() {
    let (sandbox, http) = (Sandbox::start().await.unwrap(), http_client().unwrap());
    let (cubejoy, vronline) = (
        Account::new(Platform::Cubejoy, "1"),
        Account::new(Platform::Vronline, "2"),
    );
    let purchase = Purchase {
        order_id: "o".into(),
        ..Purchase::new(Platform::Cubejoy, 600)
    };
    sandbox.register(&cubejoy);
    sandbox.register(&vronline);
    sandbox.record(&cubejoy, &purchase);
    let (token, vrkey) = (
        &sandbox.sign_in(&cubejoy, "7")["token"],
        &sandbox.sign_in(&vronline, "7")["vrkey"],
    );
    let url = |path: &str| format!("{}{path}", sandbox.url());

    for right_key in [true, false] {
        let key = |account: &Account, pays: bool| {
            if pays == right_key {
                account.pay_key.clone()
            } else {
                account.secret.clone()
            }
        };
        let cubejoy_sign =
            |text: String| sign::md5_hex(text + &key(&cubejoy, false)).to_uppercase();
        let vronline_form = |text: String, pays| {
            format!(
                "{text}&sign={}",
                sign::md5_hex(key(&vronline, pays) + &text)
            )
        };
        let (login, pck) = (
            cubejoy_sign(format!("appid=1&cubeid=7&token={token}")),
            cubejoy_sign("appid=1&orderid=o".into()),
        );
        let flag = sign::md5_hex(format!("o1{}", key(&cubejoy, false)));
        for request in [
            http.get(url(&format!(
                "/cubeapi/u/1/7/details?token={token}&sign={login}"
            ))),
            http.get(url(&format!("/cubeapi/o/1/pck?orderid=o&sign={pck}"))),
            http.get(url(&format!(
                "/game/1/order-query?order=o&time=1&flag={flag}"
            ))),
            http.post(url("/paytoken")).body(vronline_form(
                format!("game_type=2&openid=7&serverid=1&ts=1&vrkey={vrkey}"),
                true,
            )),
            http.post(url("/user")).body(vronline_form(
                format!("appid=2&openid=7&ts=1&vrkey={vrkey}"),
                false,
            )),
        ] {
            request.send().await.unwrap();
        }
    }

    let accepted: Vec<_> = sandbox
        .state
        .lock()
        .calls
        .iter()
        .map(|call| call.accepted)
        .collect();
    assert_eq!(accepted, [[true; 5], [false; 5]].concat());
}
