use serde_json::{Value, json};

use super::{at, credentials, md5, params, with};
use crate::order_query::{self, Answer, Order, Status};
use crate::{Failure, Fen, Platform};

#[test]
fn only_a_paid_reply_about_our_order_confirms_it() {
    let call = Platform::Cubejoy.poll("ord-1", &credentials()).unwrap();
    let sign = md5("appid=1001&orderid=ord-1vector-secret").to_uppercase();
    assert_eq!(call.request.form, format!("orderid=ord-1&sign={sign}"));

    let read = |code: i64, data: Value| {
        call.read_reply(json!({"code": code, "data": data}).to_string().as_bytes())
    };
    let data = |status: i64, order: &str, money: i64| json!({"status": status, "orderid": order, "money": money, "cubeid": 7});
    let paid = read(200, data(99, "ord-1", 600)).unwrap().unwrap();
    assert_eq!(
        (paid.paid, paid.amount.get(), &*paid.payer, &*paid.signature),
        (true, 600, "7", "")
    );
    assert_eq!(
        read(200, data(99, "ord-1", 600).to_string().into()),
        Ok(Some(paid))
    );
    assert_eq!(read(200, data(0, "ord-1", 600)), Ok(None));
    assert_eq!(read(200, data(99, "ord-2", 600)), Ok(None));
    assert_eq!(read(400, data(99, "ord-1", 600)), Ok(None));
    assert_eq!(read(200, json!("")), Ok(None));
    assert!(matches!(
        read(200, data(99, "ord-1", 0)),
        Err(Failure::Nonsense(_))
    ));
    assert!(Platform::Junhai.poll("ord-1", &credentials()).is_err());
}

#[test]
fn an_order_query_is_signed_over_order_and_time() {
    let form = order_query::ask("g1", "2", &credentials(), at(9))
        .request
        .form;
    assert_eq!(
        form,
        format!(
            "order=g1&time=9&serverid=2&flag={}",
            md5("g19vector-secret")
        )
    );
    let query = params(&form);
    assert_eq!(order_query::verify(&query, &credentials()), Ok("g1".into()));
    assert_eq!(
        order_query::verify(&with(&query, "order", "g2"), &credentials()),
        Err(Answer::BadSignature)
    );
    assert_eq!(
        order_query::verify(&with(&query, "time", ""), &credentials()),
        Err(Answer::BadParameters)
    );
}

#[test]
fn order_query_answers_are_4399s_and_read_back() {
    let order = |status| Order {
        order: "g1".into(),
        uid: "7".into(),
        nickname: "滴滴".into(),
        server_id: "2".into(),
        amount: Fen::new(1990).unwrap(),
        coins: 199,
        paid_at_ms: 1_356_393_599_000,
        status,
    };
    let call = order_query::ask("g1", "", &credentials(), at(9));
    for (status, code) in [
        (Status::Fulfilled, "1"),
        (Status::Held, "0"),
        (Status::Rejected, "-1"),
    ] {
        let answer = Answer::Found(order(status));
        let body = answer.reply().body;
        let expected = json!({
            "order": "g1", "uid": "7", "money": "19.9", "gamemoney": "199", "game_money": "199",
            "time": "2012-12-25 07:59:59", "nickname": "滴滴", "server_id": "2", "serve_id": "2", "status": code,
        });
        assert_eq!(serde_json::from_slice::<Value>(&body).unwrap(), expected);
        assert_eq!(call.read_reply(&body), Ok(answer));
    }
    for (answer, body) in [
        (Answer::NoSuchOrder, "-1"),
        (Answer::Unknown, "0"),
        (Answer::BadParameters, "1"),
        (Answer::BadSignature, "2"),
    ] {
        assert_eq!(answer.reply().body, body.as_bytes());
        assert_eq!(call.read_reply(format!("{body}\n").as_bytes()), Ok(answer));
    }
    assert!(
        call.read_reply(br#"{"order":"g2","money":"6","status":"1"}"#)
            .is_err()
    );
}
