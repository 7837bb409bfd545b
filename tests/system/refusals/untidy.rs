//! Signed requests that a platform's client, or the URL that it was given, has mangled.

use topup_harness::{Callback, Platform, sandbox};

use super::{Wire, get, post};

/// Makes a request of a path and the platform's parameters.
type Form = fn(&str, &str) -> Vec<u8>;

const FORMS: [Form; 23] = [
    |path, query| get(format!("{path}/?{query}")),
    |path, query| get(format!("{}?{query}", path.replace('/', "//"))),
    |path, query| get(format!("{path}%20?{query}")),
    |path, query| get(format!("http://pay.example{path}?{query}")),
    |path, query| get(format!("{path}??{query}")),
    |path, query| get(format!("{path}?&{query}")),
    |path, query| get(format!("{path}&{query}")),
    |path, query| get(format!("{path}?src=a?{query}")),
    |path, query| get(format!("{path}?src=a&v=2?&{query}")),
    |path, query| get(format!("{path}/?src??{query}")),
    |path, query| get(format!("{path}?uid=1&app_id=2&appid=3&time=4?{query}")),
    |path, query| get(format!("{path}?{query}#top")),
    |path, query| get(format!("{path}?{query} ")),
    |path, query| get(format!("{path}?{query}?")),
    |path, query| post(path, &format!("{query}\r\n")),
    |path, query| post(path, &format!("{query}\n")),
    |path, query| post(path, &format!("\u{feff}{query}\r\n\r\n")),
    |path, query| post(path, &format!("?{query}")),
    |path, query| post(&format!("{path}/?src=a"), &format!("{query}\r\n")),
    |path, query| post(&format!("{path}?{query}"), "{}"),
    |path, query| [post(path, query), b"\r\n".into()].concat(),
    |path, query| [b"GET", &post(path, query)[4..]].concat(),
    |path, query| {
        let chunks = format!("{:x}\r\n{query}\r\n2\r\n\r\n\r\n0\r\n\r\n", query.len());
        format!("POST {path} HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n{chunks}").into()
    },
];

#[tokio::test]
async fn every_form_is_granted_on_one_connection() {
    let app = crate::app().standalone().start().await;
    let mut wire = Wire::open(&app).await;
    for platform in Platform::ALL {
        let channel = app.channel("dragon", platform);
        for form in FORMS {
            let purchase = channel.purchase(600);
            let query = channel.callback(&purchase).query();
            let request = form(&format!("/callback/dragon/{platform}"), &query);

            let reply = wire.ask(&request).await;

            let shown = request.escape_ascii();
            assert_eq!(channel.balance(&purchase).await, 60, "{shown}: {reply:?}");
            assert_eq!(reply, (200, channel.send_query(&query).await.body));
        }
    }
    assert_eq!(app.metrics().await.sum("topup_refusals_total", &[]), 0);
}

#[tokio::test]
async fn no_form_lets_a_forgery_in() {
    let app = crate::app().standalone().start().await;
    let mut wire = Wire::open(&app).await;
    let channel = app.channel("dragon", Platform::Vronline);
    let forgery = channel
        .callback(&channel.purchase(600))
        .tamper("amount", "648");
    for form in FORMS {
        let request = form("/callback/dragon/vronline", &forgery.query());
        assert_eq!(wire.ask(&request).await, (200, "fail".to_owned()));
    }
    let bad_signatures = [("cause", "bad_signature")];
    let counted = app
        .metrics()
        .await
        .sum("topup_refusals_total", &bad_signatures);
    assert_eq!(counted, FORMS.len() as i64);
    assert_eq!(app.sql().await.count("payments").await, 0);
}

/// The query of a client that escapes nothing.
fn unescaped(callback: &Callback) -> Vec<u8> {
    let fields = callback.fields();
    let pairs = fields
        .iter()
        .map(|(name, value)| [name.as_bytes(), b"=", value].concat());
    pairs.collect::<Vec<_>>().join(&b'&')
}

#[tokio::test]
async fn a_signed_value_may_come_unescaped() {
    let app = crate::app().standalone().start().await;
    let mut wire = Wire::open(&app).await;
    let values: [&[u8]; 8] = [
        b"{\"a\":\"b\"}",
        b"<gem>",
        b"\xd4\xaa\xb1\xa6",
        "元宝".as_bytes(),
        b"60 gems",
        b"pack#1",
        b"what?x=1",
        b"`|^\\\t\x7f100%\"",
    ];
    for (platform, field) in [
        (Platform::Junhai, "product_id"),
        (Platform::Vronline, "itemid"),
    ] {
        let channel = app.channel("dragon", platform);
        for value in values {
            let purchase = channel.purchase(600);
            let query = unescaped(&channel.callback(&purchase).set(field, value));
            let target = [format!("/callback/dragon/{platform}?").into(), query].concat();

            let reply = wire.ask(&get(target)).await;

            let shown = value.escape_ascii();
            assert_eq!(channel.balance(&purchase).await, 60, "{shown}: {reply:?}");
        }
    }
}

#[tokio::test]
async fn the_order_query_is_read_in_every_form_too() {
    let app = crate::app().standalone().start().await;
    let mut wire = Wire::open(&app).await;
    let channel = app.channel("dragon", Platform::P4399);
    let purchase = channel.buy(600).await;
    let query = sandbox::order_query(&channel.account, purchase.key());
    let path = "/order-query/dragon/4399";
    let raw = get([format!("{path}?{query}&name=").as_bytes(), b"<\xd4\xaa\">"].concat());
    for request in FORMS
        .map(|form| form(path, &query))
        .into_iter()
        .chain([raw])
    {
        let (_, body) = wire.ask(&request).await;
        assert!(
            body.contains(r#""status":"1""#),
            "{}: {body}",
            request.escape_ascii()
        );
    }
}
