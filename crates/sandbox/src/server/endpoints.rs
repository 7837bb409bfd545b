//! What each endpoint answers when nothing is scripted.

use serde_json::{Value, json};

use super::{Endpoint, State, sessions::token};
use crate::{Account, Fields, JUNHAI_GAME_CHANNEL, fields::urlencode, sign};

/// The documented reply: `Err` holds a refusal.
pub(super) fn answer(
    state: &mut State,
    endpoint: Endpoint,
    fields: &Fields,
) -> Result<Value, Value> {
    let lacks = |names: &[&str]| names.iter().any(|name| fields.bytes(name).is_empty());
    let accepted = match endpoint {
        Endpoint::P4399Login if lacks(&["state", "uid"]) => {
            return Err(missing_parameters(endpoint));
        }
        Endpoint::JunhaiLogin
            if lacks(&[
                "channel_id",
                "game_id",
                "game_channel_id",
                "uid",
                "session_id",
            ]) =>
        {
            None
        }
        Endpoint::VronlinePaytoken if lacks(&["serverid", "ts"]) => None,
        Endpoint::VronlineProfile if lacks(&["ts"]) => None,
        Endpoint::P4399Login => p4399_login(state, fields),
        Endpoint::H5Login => h5_login(state, fields),
        Endpoint::JunhaiLogin => junhai_login(state, fields),
        Endpoint::CubejoyLogin => cubejoy_login(state, fields),
        Endpoint::CubejoyPck => cubejoy_pck(state, fields),
        Endpoint::VronlinePaytoken => vronline_paytoken(state, fields),
        Endpoint::VronlineProfile => vronline_profile(state, fields),
        Endpoint::GameOrderQuery if lacks(&["order", "time", "flag"]) => {
            return Err(missing_parameters(endpoint));
        }
        Endpoint::GameOrderQuery => return game_order_query(state, fields),
    };
    accepted.ok_or_else(|| refusal(endpoint))
}

pub(super) fn refusal(endpoint: Endpoint) -> Value {
    match endpoint {
        Endpoint::P4399Login => json!({"code": 85, "result": [], "message": "验证失败"}),
        Endpoint::H5Login => json!({"code": 85, "message": "验证失败"}),
        Endpoint::JunhaiLogin => json!({"ret": "0", "msg": "参数有误", "content": ""}),
        Endpoint::CubejoyLogin | Endpoint::CubejoyPck => {
            json!({"code": 400, "msg": "FAIL", "data": ""})
        }
        Endpoint::VronlinePaytoken | Endpoint::VronlineProfile => {
            json!({"code": 1, "msg": "校验失败"})
        }
        Endpoint::GameOrderQuery => json!(2),
    }
}

pub(super) fn missing_parameters(endpoint: Endpoint) -> Value {
    match endpoint {
        Endpoint::P4399Login => json!({"code": 87, "result": [], "message": "参数不全"}),
        Endpoint::GameOrderQuery => json!(1),
        _ => refusal(endpoint),
    }
}

impl State {
    fn account(&self, app_id: &str) -> Option<&Account> {
        self.accounts
            .iter()
            .find(|account| account.app_id == app_id)
    }

    /// The account and user of the session whose token, app id and user are in the fields so named.
    fn session(
        &self,
        fields: &Fields,
        [token, app_id, user]: [&str; 3],
    ) -> Option<(&Account, String)> {
        let claimed = (fields.text(app_id), fields.text(user));
        (*self.sessions.get(&fields.text(token))? == claimed)
            .then_some((self.account(&claimed.0)?, claimed.1))
    }
}

fn p4399_login(state: &State, fields: &Fields) -> Option<Value> {
    let (app_id, user) = state.sessions.get(&fields.text("state"))?;
    let key = fields.text("key");
    (*user == fields.text("uid") && (key.is_empty() || key == *app_id)).then(
        || json!({"code": 100, "result": {"uid": user, "isRealName": true, "isAdult": true}, "message": "验证成功"}),
    )
}

fn h5_login(state: &State, fields: &Fields) -> Option<Value> {
    let (_, user) = state.sessions.get(&fields.text("accessToken"))?;
    Some(json!({"openid": user, "session_key": format!("session-key-of-{user}")}))
}

fn junhai_login(state: &State, fields: &Fields) -> Option<Value> {
    let (_, user) = state.session(fields, ["session_id", "game_id", "uid"])?;
    Some(json!({
        "ret": "1",
        "msg": {"id": user, "name": format!("玩家{user}"), "sex": ""},
        "content": {
            "user_id": urlencode(user.as_bytes()),
            "channel_id": "1",
            "game_channel_id": JUNHAI_GAME_CHANNEL,
            "access_token": urlencode(format!("token of/{user}+=").as_bytes()),
        },
    }))
}

fn cubejoy_login(state: &State, fields: &Fields) -> Option<Value> {
    let (account, user) = state.session(fields, ["token", "appid", "cubeid"])?;
    let data = json!({"nickname": format!("玩家{user}"), "headimgurl": format!("//pic.example/{user}.jpg"), "phone": ""});
    (sign::cubejoy(&account.secret, fields, &["appid", "cubeid", "token"]) == fields.text("sign"))
        .then(|| json!({"code": 200, "msg": "SUCCESS", "data": data}))
}

fn cubejoy_pck(state: &State, fields: &Fields) -> Option<Value> {
    let account = state.account(&fields.text("appid"))?;
    let purchase = state
        .purchases
        .get(&(account.app_id.clone(), fields.text("orderid")))?;
    let data = json!({
        "status": if purchase.paid { 99 } else { 0 },
        "money": purchase.amount_fen,
        "orderid": purchase.key(),
        "invoice": format!("{}-{}", account.app_id, purchase.platform_order_id),
        "cubeid": purchase.user_id.parse::<u64>().ok()?,
    });
    (sign::cubejoy(&account.secret, fields, &["appid", "orderid"]) == fields.text("sign"))
        .then(|| json!({"code": 200, "msg": "SUCCESS", "data": data}))
}

fn vronline_paytoken(state: &mut State, fields: &Fields) -> Option<Value> {
    let (account, user) = state.session(fields, ["vrkey", "game_type", "openid"])?;
    if sign::vronline(&account.pay_key, fields) != fields.text("sign") {
        return None;
    }
    let (holder, paytoken) = ((account.app_id.clone(), user), format!("r={}=_4Q", token()));
    state.paytokens.insert(holder, paytoken.clone());
    Some(json!({"code": 0, "data": {"paytoken": paytoken}, "msg": "操作成功"}))
}

fn vronline_profile(state: &State, fields: &Fields) -> Option<Value> {
    let (account, user) = state.session(fields, ["vrkey", "appid", "openid"])?;
    let data =
        json!({"nick": format!("玩家{user}"), "face": format!("http://pic.example/{user}.jpg")});
    (sign::vronline(&account.secret, fields) == fields.text("sign"))
        .then(|| json!({"code": 0, "data": data, "msg": "操作成功"}))
}

fn game_order_query(state: &State, fields: &Fields) -> Result<Value, Value> {
    let account = state
        .account(&fields.text("appid"))
        .filter(|account| sign::order_query_flag(&account.secret, fields) == fields.text("flag"))
        .ok_or_else(|| refusal(Endpoint::GameOrderQuery))?;
    let purchase = state
        .purchases
        .get(&(account.app_id.clone(), fields.text("order")))
        .ok_or(json!(-1))?;
    Ok(json!({
        "order": purchase.key(),
        "uid": purchase.user_id,
        "money": purchase.yuan(),
        "gamemoney": (purchase.amount_fen / 10).to_string(),
        "time": "2026-01-01 08:00:00",
        "nickname": "滴滴",
        "serve_id": purchase.server_id,
        "status": if purchase.paid { "1" } else { "-1" },
    }))
}
