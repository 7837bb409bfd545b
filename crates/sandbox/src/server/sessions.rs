//! A player signs in on a platform, which hands the game's client something to prove it with.

use std::collections::BTreeMap;

use super::Sandbox;
use crate::{Account, Fields, JUNHAI_GAME_CHANNEL, Platform, sign};

pub(super) fn token() -> String {
    hex::encode(rand::random::<[u8; 12]>())
}

impl Sandbox {
    /// Starts a session, and returns the `params` of a login under the platform's own names.
    pub fn sign_in(&self, account: &Account, user_id: &str) -> BTreeMap<String, String> {
        self.sign_in_at(account, user_id, sign::now())
    }

    /// As [`Self::sign_in`], with VRonline's launch URL dated `unix_seconds`.
    pub fn sign_in_at(
        &self,
        account: &Account,
        user_id: &str,
        unix_seconds: u64,
    ) -> BTreeMap<String, String> {
        let session = token();
        self.state.lock().sessions.insert(
            session.clone(),
            (account.app_id.clone(), user_id.to_owned()),
        );
        let fields = match account.platform {
            Platform::P4399 => Fields::of(&[("state", &session), ("uid", user_id)]),
            Platform::P4399H5 => Fields::of(&[("accessToke", &session)]),
            Platform::Junhai => Fields::of(&[
                ("channel_id", "1"),
                ("game_id", &account.app_id),
                ("game_channel_id", JUNHAI_GAME_CHANNEL),
                ("uid", user_id),
                ("session_id", &session),
            ]),
            Platform::Cubejoy => Fields::of(&[("cubeid", user_id), ("token", &session)]),
            Platform::Vronline => {
                let mut launch = Fields::of(&[
                    ("appid", &account.app_id),
                    ("openid", user_id),
                    ("serverid", "1"),
                    ("vrkey", &session),
                    ("isadult", "1"),
                    ("seq", &token()),
                    ("t", &format!("{unix_seconds}.0255")),
                ]);
                launch.set("sign", sign::vronline(&account.secret, &launch));
                launch
            }
        };
        fields
            .iter()
            .map(|(name, _)| (name.to_owned(), fields.text(name)))
            .collect()
    }

    /// The last paytoken that VRonline gave for this user. It is the only one that still works.
    pub fn paytoken(&self, account: &Account, user_id: &str) -> Option<String> {
        self.state
            .lock()
            .paytokens
            .get(&(account.app_id.clone(), user_id.to_owned()))
            .cloned()
    }
}
