use topup_ledger::RefusedCallback;

use crate::Received;

fn post(target: &[u8], body: &[u8]) -> Received {
    Received {
        method: "POST".into(),
        target: target.into(),
        headers: vec![("x-sign".into(), b"a: \xb5".into())],
        body: body.into(),
        address: [192, 0, 2, 1].into(),
        received_at_ms: 7,
    }
}

fn refusal(raw: &str, request: Option<Vec<u8>>) -> RefusedCallback {
    RefusedCallback {
        id: 1,
        game: "g".into(),
        channel: "c".into(),
        cause: "bad_signature".into(),
        detail: String::new(),
        raw: raw.into(),
        request,
        address: "192.0.2.1".into(),
        received_at: 7,
        settled_at: None,
    }
}

#[test]
fn a_stored_request_comes_back_byte_for_byte() {
    for body in [&b""[..], b"\n\n{\0\xff}\r\n"] {
        let request = post(b"//callback/g/c?a=%22\" \xb5#", body);
        let stored = refusal("", Some(request.to_stored()));
        assert!(Received::from_stored(&stored) == Some(request));
    }
}

#[test]
fn an_old_refusal_is_read_only_if_it_was_kept_whole() {
    let request = Received::from_stored(&refusal("a=%B5&sign=1%0D%0A", None)).unwrap();
    assert_eq!(request.readings()[0], b"a=%B5&sign=1");
    assert!(Received::from_stored(&refusal(&"x".repeat(4096), None)).is_none());
}

#[test]
fn a_tidy_request_is_read_once_and_no_request_often() {
    assert_eq!(post(b"/?a=1&b=what?!", b"").readings().len(), 1);
    assert_eq!(post(b"/", b"a=1").readings().len(), 1);
    let marks = "/?a=1#".repeat(1000);
    assert_eq!(post(marks.as_bytes(), b"b=2\n").readings().len(), 10);
}

#[test]
fn signatures_are_masked_wherever_they_stand() {
    let signature = "0123456789abcdef0123456789abcdef";
    for template in [
        "uid=77&sign=SIGN",
        r#"{"uid":"77","sign":"SIGN"}"#,
        "<uid>77</uid><sign>SIGN</sign>",
        "--b\r\nname=\"uid\"\r\n\r\n77\r\n--b\r\nname=\"sign\"\r\n\r\nSIGN\r\n--b--",
    ] {
        let text = template.replace("SIGN", signature);
        let in_query = format!("/c?{text}");
        for request in [post(b"/c", text.as_bytes()), post(in_query.as_bytes(), b"")] {
            let masked = request.masked(None);
            assert!(
                masked.contains("77") && !masked.contains(signature),
                "{masked}"
            );
        }
    }
}
