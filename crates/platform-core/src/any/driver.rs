//! The trait behind an [`AnyPlatform`](super::AnyPlatform), which each platform implements.

use std::time::{Duration, SystemTime};

use super::{Setting, Settings};
use crate::checkout::CheckoutAttempt;
use crate::explain::Others;
use crate::fields::{OPAQUE_ID, Shape};
use crate::login::LoginAttempt;
use crate::recipe::Limit;
use crate::{
    Answer, Call, Callback, Checkout, Credentials, Explanation, Failure, LoginCheck, PolledOrder,
    Recipe, Refusal, Report, Response, Verified,
};

/// Fixed facts about a platform. Each field is described at the [`AnyPlatform`](super::AnyPlatform) method of the same
/// name.
pub(crate) struct Traits {
    pub name: &'static str,
    pub title: &'static str,
    pub chinese_title: &'static str,
    pub settings: Vec<Setting>,
    pub payer: &'static Shape,
    pub deadline: Duration,
    pub amount_must_match: bool,
    pub requires_order: bool,
    pub payer_may_differ_from_login: bool,
    pub fronts_stores: bool,
    pub serves_order_query: bool,
    pub can_poll: bool,
    pub knows_payments_by_our_order: bool,
    pub is_test: bool,
    pub takes_hints: bool,
    pub needs_confirmation: bool,
    pub replay_group: Option<&'static str>,
    pub caveat: Option<&'static str>,
    pub reads_a_form: bool,
    /// The fields that hold a signature, for masking in logs when their names don't reveal that.
    pub signature_names: Vec<&'static str>,
}

impl Traits {
    /// A platform with nothing unusual about it.
    pub fn plain(name: &'static str, settings: Vec<Setting>) -> Self {
        Self {
            name,
            title: name,
            chinese_title: name,
            settings,
            payer: &OPAQUE_ID,
            deadline: Duration::from_secs(5),
            amount_must_match: false,
            requires_order: false,
            payer_may_differ_from_login: false,
            fronts_stores: false,
            serves_order_query: false,
            can_poll: false,
            knows_payments_by_our_order: false,
            is_test: false,
            takes_hints: false,
            needs_confirmation: false,
            replay_group: None,
            caveat: None,
            reads_a_form: true,
            signature_names: Vec::new(),
        }
    }
}

/// All of one channel's keys.
#[derive(Clone, Copy)]
pub(crate) struct Account<'a> {
    pub credentials: &'a Credentials,
    pub settings: &'a Settings,
}

/// A copy of an [`Account`], for reading a reply that comes later.
pub(crate) struct OwnedAccount(Credentials, Settings);

impl Account<'_> {
    pub fn owned(self) -> OwnedAccount {
        OwnedAccount(self.credentials.clone(), self.settings.clone())
    }
}

impl OwnedAccount {
    pub fn account(&self) -> Account<'_> {
        Account {
            credentials: &self.0,
            settings: &self.1,
        }
    }
}

/// What a platform implements, whether it is code or a recipe.
pub(crate) trait Driver: Send + Sync {
    fn traits(&self) -> &Traits;

    fn account_names(&self, account: Account) -> Vec<String> {
        let (traits, credentials) = (self.traits(), account.credentials);
        match traits.replay_group {
            _ if traits.is_test => Vec::new(),
            Some(group) => (credentials
                .secret
                .all()
                .map(|key| format!("{group} key {key}")))
            .collect(),
            None => (credentials
                .app_id
                .iter()
                .map(|id| format!("{} app {id}", traits.name)))
            .collect(),
        }
    }

    fn check_keys(&self, _account: Account) -> Result<(), (&'static str, String)> {
        Ok(())
    }

    fn order_id_limit(&self) -> Option<&Limit> {
        None
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal>;

    fn respond(&self, answer: Answer, account: Account) -> Response;

    fn respond_to(&self, _body: &[u8], answer: Answer, account: Account) -> Response {
        self.respond(answer, account)
    }

    /// The platform's recipe, if it has one. Only recipes support hints and confirmations.
    fn recipe(&self) -> Option<&Recipe> {
        None
    }

    fn explain(&self, callback: &Callback, account: Account, others: &Others) -> Explanation;

    fn login(&self, attempt: &LoginAttempt, account: Account) -> Result<LoginCheck, Failure>;

    fn checkout(&self, attempt: &CheckoutAttempt) -> Result<Checkout, Failure>;

    fn poll(
        &self,
        _order: &PolledOrder,
        _account: Account,
        _now: SystemTime,
    ) -> Result<Call<Option<Report>>, Failure> {
        Err(Failure::cannot_poll(self.traits().name))
    }
}
