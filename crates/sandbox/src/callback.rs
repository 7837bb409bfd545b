//! A payment callback whose fields can be edited before or after it is signed.

use crate::{Account, Fields, JUNHAI_GAME_CHANNEL, Platform, Purchase, sign};

#[derive(Clone, Debug)]
pub struct Callback {
    account: Account,
    fields: Fields,
    tampered: Fields,
}

impl Account {
    /// The callback that this platform sends for `purchase`.
    pub fn callback(&self, purchase: &Purchase) -> Callback {
        let Purchase {
            order_id,
            user_id,
            server_id,
            role_id,
            product_id,
            ..
        } = purchase;
        let (key, yuan, fen) = (
            purchase.key(),
            purchase.yuan(),
            purchase.amount_fen.to_string(),
        );
        let now = sign::now().to_string();
        let fields = match self.platform {
            Platform::P4399 | Platform::P4399H5 => Fields::of(&[
                ("orderid", key),
                ("p_type", "7"),
                ("uid", user_id),
                ("money", &yuan),
                ("gamemoney", &(purchase.amount_fen / 10).to_string()),
                ("serverid", server_id),
                ("mark", order_id),
                ("roleid", role_id),
                ("time", &now),
            ]),
            Platform::Junhai => Fields::of(&[
                ("app_id", &self.app_id),
                ("channel_id", "1"),
                ("game_channel_id", JUNHAI_GAME_CHANNEL),
                ("product_id", product_id),
                ("total_fee", &fen),
                ("app_role_id", role_id),
                ("user_id", user_id),
                ("jh_order_id", key),
                ("app_order_id", order_id),
                ("server_id", server_id),
                ("pay_result", if purchase.paid { "1" } else { "0" }),
                ("time", &now),
                ("interface_version", "2.0"),
            ]),
            Platform::Cubejoy => Fields::of(&[
                ("orderid", key),
                ("money", &fen),
                ("status", if purchase.paid { "99" } else { "0" }),
                ("cubeid", user_id),
                ("appid", &self.app_id),
            ]),
            Platform::Vronline => Fields::of(&[
                ("tradeid", key),
                ("paytoken", "r=Sandbox=_token"),
                ("amount", &yuan),
                ("openid", user_id),
                ("appid", &self.app_id),
                ("serverid", server_id),
                ("price", &yuan),
                ("num", "1"),
                ("itemid", product_id),
                ("extra1", order_id),
                ("ts", &now),
            ]),
        };
        Callback {
            account: self.clone(),
            fields,
            tampered: Fields::default(),
        }
    }
}

impl Callback {
    pub fn platform(&self) -> Platform {
        self.account.platform
    }

    /// Changes or adds a field before signing.
    #[must_use]
    pub fn set(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.fields.set(name, value);
        self
    }

    /// Leaves a field out before signing.
    #[must_use]
    pub fn without(mut self, name: &str) -> Self {
        self.fields.remove(name);
        self
    }

    /// Changes or adds a field after signing.
    #[must_use]
    pub fn tamper(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.tampered.set(name, value);
        self
    }

    /// Signs with `key` in place of the account's own.
    #[must_use]
    pub fn signed_with(mut self, key: &str) -> Self {
        key.clone_into(&mut self.account.secret);
        key.clone_into(&mut self.account.pay_key);
        self
    }

    /// The platform's next try: a later time and so a new signature, where the callback has a time.
    #[must_use]
    pub fn retried(mut self) -> Self {
        for name in ["time", "ts"] {
            if let Ok(time) = self.fields.text(name).parse::<u64>() {
                self.fields.set(name, time.saturating_add(1).to_string());
            }
        }
        self
    }

    pub fn signature(&self) -> String {
        sign::callback(&self.account, &self.fields)
    }

    /// The fields as sent, `sign` included.
    pub fn fields(&self) -> Fields {
        let mut sent = self.fields.clone();
        sent.set("sign", self.signature());
        for (name, value) in self.tampered.iter() {
            sent.set(name, value);
        }
        sent
    }

    pub fn query(&self) -> String {
        self.fields().query()
    }
}
