use super::{read_data, signed_post, signed_text};
use crate::fields::{OPAQUE_ID, TOKEN};
use crate::login::{LoginAttempt, avatar_url, unix_seconds};
use crate::signature::Signature;
use crate::{Call, Denial, Failure, Login, LoginCheck, Params, Profile, Refusal, json};

/// This host is not known to offer HTTPS.
const USER: &str = "http://openapi.vronline.com/user";

pub(super) fn start(attempt: &LoginAttempt) -> Result<LoginCheck, Failure> {
    let &LoginAttempt {
        params,
        credentials,
        ..
    } = attempt;
    params
        .get("sign")
        .and_then(Signature::parse)
        .filter(|signature| signed_text(params).verifies(signature, &credentials.secret))
        .ok_or(Denial::BadSignature)?;
    params.check_app_id("appid", credentials)?;
    // A launch time too far in the future is refused too. Otherwise a wrong clock could keep the URL valid for longer.
    if unix_seconds(attempt.now).abs_diff(launched_at(params)?) > attempt.max_age.as_secs() {
        return Err(Denial::Expired.into());
    }
    let profile = Profile {
        is_adult: json::flag(&params.free_text("isadult").into()),
        ..Profile::default()
    };
    let login = Login::new(params.id("openid", &OPAQUE_ID)?, profile);
    Ok(LoginCheck::Proven {
        with_profile: profile_call(attempt, login.clone()),
        login: Box::new(login),
    })
}

fn launched_at(params: &Params) -> Result<u64, Refusal> {
    let time = params.id("t", &OPAQUE_ID)?;
    let seconds = time
        .split_once('.')
        .map_or(time.as_str(), |(seconds, _fraction)| seconds);
    seconds.parse().map_err(|_| Refusal::Malformed {
        field: "t",
        expected: "a Unix time",
    })
}

fn profile_call(attempt: &LoginAttempt, login: Login) -> Option<Call<Login>> {
    let fields = [
        ("openid", login.user_id.as_str()),
        ("appid", attempt.credentials.app_id.as_deref()?),
        ("vrkey", &attempt.params.id("vrkey", &TOKEN).ok()?),
        ("ts", &unix_seconds(attempt.now).to_string()),
    ];
    let request = signed_post("profile", USER, &fields, &attempt.credentials.secret);
    Some(Call::new(request, move |body| {
        let data = read_data(body)?;
        let mut login = login.clone();
        login.profile.nickname = json::text(&data["nick"]);
        login.profile.avatar_url = json::text(&data["face"]).and_then(avatar_url);
        Ok(login)
    }))
}
