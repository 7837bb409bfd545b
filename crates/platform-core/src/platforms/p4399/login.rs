use serde_json::Value;

use super::{Client, UID};
use crate::fields::{OPAQUE_ID, TOKEN};
use crate::login::LoginAttempt;
use crate::{
    Address, Call, Denial, Failure, Login, LoginCheck, Method, Params, Profile, Request, json,
};

const OAUTH_CHECK: &str = "https://m.4399api.com/openapi/oauth-check.html";

const VERIFIED: i64 = 100;
const EXPIRED: i64 = 82;
const NOT_VERIFIED: i64 = 85;
const INCOMPLETE: i64 = 87;

pub(super) fn start(client: Client, attempt: &LoginAttempt) -> Result<LoginCheck, Failure> {
    match client {
        Client::Sdk => oauth_check(attempt),
        Client::H5 => session_exchange(attempt.params),
    }
    .map(LoginCheck::Ask)
}

fn oauth_check(attempt: &LoginAttempt) -> Result<Call<Login>, Failure> {
    let state = attempt.params.id("state", &TOKEN)?;
    let uid = attempt.params.id("uid", &UID)?;
    let mut params = vec![("state", state.as_str()), ("uid", &uid)];
    params.extend(
        attempt
            .credentials
            .app_id
            .as_deref()
            .map(|key| ("key", key)),
    );
    let request = Request::new(
        "login",
        Method::Get,
        Address::Documented(OAUTH_CHECK.into()),
        &params,
    );
    Ok(Call::new(request, move |body| read_oauth_check(body, &uid)))
}

fn read_oauth_check(body: &[u8], claimed_uid: &str) -> Result<Login, Failure> {
    let reply = json::object(body)?;
    match json::code(&reply, "code")? {
        VERIFIED => {}
        code => return Err(denial(code).map_or_else(|| json::unknown_code(code), Failure::Denied)),
    }
    let result = &reply["result"];
    let uid = json::id(result, "uid", &UID)?;
    if uid != claimed_uid {
        return Err(Denial::WrongUser.into());
    }
    Ok(Login::new(uid, profile(result)))
}

fn session_exchange(params: &Params) -> Result<Call<Login>, Failure> {
    // 4399's script hands the token over under a misspelt name.
    let token = match params.required("accessToke") {
        Ok(_) if params.required("accessToken").is_err() => params.id("accessToke", &TOKEN)?,
        _ => params.id("accessToken", &TOKEN)?,
    };
    let request = Request::new(
        "login",
        Method::Get,
        Address::LoginUrl,
        &[("accessToken", &token)],
    );
    Ok(Call::new(request, read_session_exchange))
}

/// 4399 documents neither this reply's format nor its code for success, so the likely formats are all tried. A reply
/// with an `openid` is a login, unless its code clearly means failure.
fn read_session_exchange(body: &[u8]) -> Result<Login, Failure> {
    let reply = json::object(body)?;
    let code = json::integer(&reply["code"]).or_else(|| json::integer(&reply["errcode"]));
    if let Some(denial) = code.and_then(denial) {
        return Err(denial.into());
    }
    let places = [&reply, &reply["result"], &reply["data"]];
    let session = places
        .into_iter()
        .find(|place| json::text(&place["openid"]).is_some());
    match (session, code) {
        (None, None | Some(VERIFIED)) => Err(json::unusable("openid")),
        (None, _) | (_, Some(..0 | 400..600)) => Err(Denial::Refused(code).into()),
        (Some(session), _) => Ok(Login {
            session_key: json::text(&session["session_key"]),
            ..Login::new(json::id(session, "openid", &OPAQUE_ID)?, profile(session))
        }),
    }
}

fn denial(code: i64) -> Option<Denial> {
    match code {
        EXPIRED => Some(Denial::Expired),
        NOT_VERIFIED | INCOMPLETE => Some(Denial::Refused(Some(code))),
        _ => None,
    }
}

fn profile(result: &Value) -> Profile {
    Profile {
        is_real_name: json::flag(&result["isRealName"]),
        is_adult: json::flag(&result["isAdult"]),
        ..Profile::default()
    }
}
