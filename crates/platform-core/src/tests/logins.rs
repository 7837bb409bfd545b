use std::time::Duration;

use super::{at, credentials, md5, params, vectors, with};
use crate::Platform::{Cubejoy, Junhai, P4399, P4399H5, Vronline};
use crate::{
    Address, Call, Credentials, Denial, Failure, Keys, Login, LoginCheck, Params, Platform,
};

const MAX_AGE: Duration = Duration::from_secs(600);
const JUNHAI: &str = "channel_id=1&game_channel_id=1000000&uid=claimed&session_id=s";

fn call(platform: Platform, query: &str) -> Call<Login> {
    match platform
        .login(&params(query), &credentials(), at(0), MAX_AGE)
        .unwrap()
    {
        LoginCheck::Ask(call) => call,
        LoginCheck::Proven { .. } => panic!("{platform} was not asked"),
    }
}

/// The payer, or the kind of failure.
fn outcome(login: Result<Login, Failure>) -> String {
    match login {
        Ok(login) => login.payer,
        Err(Failure::Denied(Denial::Refused(_))) => "refused".into(),
        Err(Failure::Denied(denial)) => format!("{denial:?}"),
        Err(Failure::Nonsense(_)) => "nonsense".into(),
        Err(other) => other.to_string(),
    }
}

#[test]
fn requests_follow_the_documents() {
    assert_eq!(
        call(P4399, "uid=7&state=a|b").request.form,
        "state=a%7Cb&uid=7&key=1001"
    );
    assert_eq!(call(P4399H5, "accessToke=t").request.form, "accessToken=t");
    assert_eq!(call(P4399H5, "accessToken=t").request.form, "accessToken=t");
    assert_eq!(
        call(Junhai, JUNHAI).request.form,
        "channel_id=1&game_id=1001&game_channel_id=1000000&uid=claimed&session_id=s"
    );
    let request = call(Cubejoy, "cubeid=7&token=t%3D").request;
    let sign = md5("appid=1001&cubeid=7&token=t=vector-secret").to_uppercase();
    assert_eq!(request.form, format!("token=t%3D&sign={sign}"));
    assert_eq!(
        request.address,
        Address::Documented("http://minfo.cubejoy.com/cubeapi/u/1001/7/details".into())
    );
}

#[test]
fn each_reply_logs_in_denies_or_is_nonsense() {
    type Outcomes<'a> = &'a [(&'a str, &'a str)];
    let replies: [(Call<Login>, Outcomes); 4] = [
        (
            call(P4399, "uid=7&state=s"),
            &[
                (r#"{"code":100,"result":{"uid":"7"}}"#, "7"),
                ("\u{feff}{\"code\":\"100\",\"result\":{\"uid\":7}}", "7"),
                (r#"{"code":100,"result":{"uid":"8"}}"#, "WrongUser"),
                (r#"{"code":82,"result":{"uid":"7"}}"#, "Expired"),
                (r#"{"code":"85","result":[]}"#, "refused"),
                (r#"{"code":87}"#, "refused"),
                (r#"{"code":100,"result":[]}"#, "nonsense"),
                (r#"{"code":1,"result":{"uid":"7"}}"#, "nonsense"),
            ],
        ),
        (
            call(P4399H5, "accessToken=t"),
            &[
                (r#"{"openid":"o","session_key":"k"}"#, "o"),
                (r#"{"code":100,"result":{"openid":"o"}}"#, "o"),
                (r#"{"code":0,"data":{"openid":12}}"#, "12"),
                (r#"{"code":85,"data":{"openid":"o"}}"#, "refused"),
                (r#"{"code":401,"openid":"o"}"#, "refused"),
                (r#"{"errcode":40029}"#, "refused"),
                (r#"{"openid":""}"#, "nonsense"),
            ],
        ),
        (
            call(Junhai, JUNHAI),
            &[
                (
                    r#"{"ret":"1","msg":"ok","content":{"user_id":"a+b%2B","game_channel_id":"9"}}"#,
                    "9:a b+",
                ),
                (
                    r#"{"ret":1,"msg":{},"content":{"user_id":12,"game_channel_id":9}}"#,
                    "9:12",
                ),
                (
                    r#"{"ret":"1","content":{"user_id":"","game_channel_id":"9"}}"#,
                    "refused",
                ),
                (r#"{"ret":"0","msg":"no","content":""}"#, "refused"),
                (
                    r#"{"ret":"1","content":{"user_id":"a%00","game_channel_id":"9"}}"#,
                    "nonsense",
                ),
                (
                    r#"{"ret":"1","content":{"user_id":123456789012345678901234,"game_channel_id":"9"}}"#,
                    "nonsense",
                ),
                (r#"{"ret":"1","content":""}"#, "nonsense"),
            ],
        ),
        (
            call(Cubejoy, "cubeid=7&token=t"),
            &[
                (r#"{"code":200,"data":{"nickname":"n"}}"#, "7"),
                (r#"{"code":"200","data":"{\"nickname\":\"n\"}"}"#, "7"),
                (r#"{"code":400,"data":""}"#, "refused"),
                (r#"{"code":200}"#, "nonsense"),
            ],
        ),
    ];
    for (call, replies) in replies {
        let garbage = ["", "<html>", "[]", "{}", "100", "null"].map(|reply| (reply, "nonsense"));
        for (reply, expected) in replies.iter().chain(&garbage) {
            assert_eq!(
                outcome(call.read_reply(reply.as_bytes())),
                *expected,
                "{call:?} {reply}"
            );
        }
    }
}

#[test]
fn an_avatar_is_always_a_web_address() {
    for (sent, shown) in [
        ("//pic.example/a", Some("https://pic.example/a")),
        ("javascript:x", None),
    ] {
        let reply = format!(r#"{{"code":200,"data":{{"headimgurl":"{sent}"}}}}"#);
        let login = call(Cubejoy, "cubeid=7&token=t")
            .read_reply(reply.as_bytes())
            .unwrap();
        assert_eq!(login.profile.avatar_url.as_deref(), shown);
    }
}

#[test]
fn bad_parameters_never_reach_the_platform() {
    for (platform, query, expected) in [
        (P4399, "uid=7", "`params.state` is required"),
        (P4399H5, "", "`params.accessToken` is required"),
        (
            Cubejoy,
            "cubeid=../7&token=t",
            "`params.cubeid` must be a number",
        ),
        (
            Cubejoy,
            "cubeid=07&token=t",
            "`params.cubeid` must be a number",
        ),
        (
            Cubejoy,
            "cubeid=7&token=t%26status%3D99",
            "`params.token` must be",
        ),
        (
            Junhai,
            &format!("{JUNHAI}&game_id=1002"),
            "the credentials are for another app",
        ),
    ] {
        let failure = platform
            .login(&params(query), &credentials(), at(0), MAX_AGE)
            .err()
            .unwrap();
        assert!(failure.to_string().starts_with(expected), "{failure}");
    }
}

#[test]
fn a_launch_url_proves_its_player_while_fresh() {
    let vector = &vectors()["login"];
    let text = |name: &str| vector[name].as_str().unwrap();
    let (launch, now) = (params(text("query")), vector["now"].as_u64().unwrap());
    let login = |launch: &Params, secret: &str, app_id: &str, now| {
        let credentials = Credentials {
            app_id: Some(app_id.into()),
            ..Credentials::new(Keys::single(secret))
        };
        match Vronline.login(launch, &credentials, at(now), MAX_AGE)? {
            LoginCheck::Proven { login, .. } => Ok(login.user_id),
            LoginCheck::Ask(_) => panic!("a launch URL needs no call"),
        }
    };
    let denied = |denial| Err(Failure::Denied(denial));
    let (secret, app_id) = (text("secret"), text("app_id"));
    assert_eq!(
        login(&launch, secret, app_id, now).unwrap(),
        text("user_id")
    );
    assert_eq!(
        login(&launch, secret, app_id, now + 600),
        denied(Denial::Expired)
    );
    assert_eq!(
        login(&launch, secret, app_id, now - 700),
        denied(Denial::Expired)
    );
    assert_eq!(login(&launch, secret, "1", now), denied(Denial::WrongApp));
    assert_eq!(
        login(&launch, "a real key", app_id, now),
        denied(Denial::BadSignature)
    );
    assert_eq!(
        login(&with(&launch, "openid", "other"), secret, app_id, now),
        denied(Denial::BadSignature)
    );
}
