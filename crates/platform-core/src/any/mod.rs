//! One type for every platform, whether it is code or a recipe.

mod catalogue;
pub(crate) mod driver;
mod hints;
mod settings;

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use self::driver::{Account, Driver};
pub(crate) use self::settings::Settings;
pub use self::settings::{Need, Setting, SettingKind};
use crate::checkout::CheckoutAttempt;
use crate::login::LoginAttempt;
use crate::{
    Answer, Call, Callback, Checkout, Credentials, Explanation, Failure, Fen, Keys, LoginCheck,
    Params, PolledOrder, Purchase, Refusal, Report, Response, Verified,
};

/// Any platform: one of the five [`Platform`](crate::Platform)s, a recipe, QuickSDK, WeChat or `test`.
///
/// It also holds those of a channel's settings that [`Credentials`] has no field for. Clones are
/// cheap.
#[derive(Clone)]
pub struct AnyPlatform {
    driver: Arc<dyn Driver>,
    settings: Arc<Settings>,
}

impl AnyPlatform {
    pub(crate) fn new(driver: impl Driver + 'static) -> Self {
        Self {
            driver: Arc::new(driver),
            settings: Arc::default(),
        }
    }

    /// The name used in configuration, events and metrics.
    pub fn name(&self) -> &'static str {
        self.driver.traits().name
    }

    /// How long the platform waits for the reply to a callback.
    pub fn deadline(&self) -> Duration {
        self.driver.traits().deadline
    }

    /// Whether a payment must be held unless its amount is its order's.
    pub fn amount_must_match(&self) -> bool {
        self.driver.traits().amount_must_match
    }

    /// Whether a payment must be held unless it names an order, whatever the channel says.
    pub fn requires_order(&self) -> bool {
        self.driver.traits().requires_order
    }

    /// Whether one person may have one id at login and another in callbacks.
    pub fn payer_may_differ_from_login(&self) -> bool {
        self.driver.traits().payer_may_differ_from_login
    }

    /// Whether a payer is `{store}:{user_id}`, because the platform fronts many stores.
    pub fn fronts_stores(&self) -> bool {
        self.driver.traits().fronts_stores
    }

    /// Whether the platform expects the game's side to serve an [`order_query`](crate::order_query).
    pub fn serves_order_query(&self) -> bool {
        self.driver.traits().serves_order_query
    }

    /// Whether the platform can be asked if an order was paid, with the settings that it has.
    pub fn can_poll(&self) -> bool {
        let lacks_one = (self.unset_settings()).any(|setting| setting.need == Need::ForPolling);
        self.driver.traits().can_poll && !lacks_one
    }

    /// Whether a payment's platform order id is our own order id.
    pub fn knows_payments_by_our_order(&self) -> bool {
        self.driver.traits().knows_payments_by_our_order
    }

    /// Whether this is the `test` platform, on which no real money moves.
    pub fn is_test(&self) -> bool {
        self.driver.traits().is_test
    }

    /// Set where a callback names no app, so that it verifies on every channel with the same
    /// secret. Platforms with the same value accept each other's callbacks.
    pub fn replay_group(&self) -> Option<&'static str> {
        self.driver.traits().replay_group
    }

    /// What is unconfirmed, for a platform that is known from weaker sources than its own documents.
    pub fn caveat(&self) -> Option<&'static str> {
        self.driver.traits().caveat
    }

    /// Whether a callback is just a list of parameters, which may be in its query or in its body.
    pub fn reads_a_form(&self) -> bool {
        self.driver.traits().reads_a_form
    }

    /// The keys that a channel on this platform takes, beside those that every channel does.
    pub fn settings(&self) -> &[Setting] {
        &self.driver.traits().settings
    }

    /// Gives a value to one of the [`settings`](Self::settings) that [`Credentials`] can't hold.
    /// The error says what is wrong with the value, without quoting it.
    pub fn set(&mut self, setting: &Setting, value: Keys) -> Result<(), &'static str> {
        Arc::make_mut(&mut self.settings).set(setting, value)
    }

    fn unset_settings(&self) -> impl Iterator<Item = &Setting> {
        let own = (self.settings().iter()).filter(|setting| setting.kind != SettingKind::Standard);
        own.filter(|setting| self.settings.get(setting.key).is_none())
    }

    fn account<'a>(&'a self, credentials: &'a Credentials) -> Account<'a> {
        Account {
            credentials,
            settings: &self.settings,
        }
    }

    /// Texts that identify the channel's account: two channels share one exactly when a callback would verify on both.
    /// They may contain a key, so store only their digests.
    pub fn account_names(&self, credentials: &Credentials) -> Vec<String> {
        self.driver.account_names(self.account(credentials))
    }

    /// Checks that the platform could have a player with this id, as a checkout does.
    pub fn check_payer(&self, payer: &str) -> Result<(), Failure> {
        crate::checkout::require("player", payer, self.driver.traits().payer)
    }

    /// Checks that the channel's keys differ where they must. The error is a setting and what is wrong with it.
    pub fn check_keys(&self, credentials: &Credentials) -> Result<(), (&'static str, String)> {
        self.driver.check_keys(self.account(credentials))
    }

    /// Makes an order id that fits the platform's limits, from the Unix time and a random number.
    pub fn new_order_id(&self, millis: u64, random: u128) -> String {
        crate::order_id::make(self.driver.order_id_limit(), millis, random)
    }

    /// Checks a callback's signature, app id and fields. It refuses a payment that needs a person's decision.
    pub fn verify(
        &self,
        callback: &Callback,
        credentials: &Credentials,
    ) -> Result<Verified, Refusal> {
        match self.driver.verify(callback, self.account(credentials))? {
            Verified::Payment(report) => report.beyond_doubt().map(Verified::Payment),
            other => Ok(other),
        }
    }

    /// Like [`verify`](Self::verify), but returns a report that has a [`suspicion`](Report::suspicion) instead of
    /// refusing it. The caller must show such a report to a person.
    pub fn receive(
        &self,
        callback: &Callback,
        credentials: &Credentials,
    ) -> Result<Verified, Refusal> {
        self.driver.verify(callback, self.account(credentials))
    }

    /// The platform's own words for an answer.
    pub fn respond(&self, answer: Answer, credentials: &Credentials) -> Response {
        self.driver.respond(answer, self.account(credentials))
    }

    /// As [`respond`](Self::respond), in the form that suits a callback with this body. WeChat wants XML for XML.
    pub fn respond_to(&self, body: &[u8], answer: Answer, credentials: &Credentials) -> Response {
        self.driver
            .respond_to(body, answer, self.account(credentials))
    }

    /// As [`explain`](crate::explain()), for a whole request.
    pub fn explain(
        &self,
        callback: &Callback,
        credentials: &Credentials,
        others: &[(String, &Credentials)],
    ) -> Explanation {
        (self.driver).explain(callback, self.account(credentials), others)
    }

    /// As [`redact`](crate::redact()), and also masks this platform's signature, whatever its name.
    pub fn redact(&self, raw: &str) -> String {
        crate::redact::redact_also(raw, &self.driver.traits().signature_names)
    }

    /// As [`Platform::login`](crate::Platform::login).
    pub fn login(
        &self,
        params: &Params,
        credentials: &Credentials,
        now: SystemTime,
        max_age: Duration,
    ) -> Result<LoginCheck, Failure> {
        let attempt = LoginAttempt {
            params,
            credentials,
            now,
            max_age,
        };
        self.driver.login(&attempt, self.account(credentials))
    }

    /// As [`Platform::checkout`](crate::Platform::checkout). Some platforms show the player the
    /// `coins` that the purchase grants.
    pub fn checkout(
        &self,
        purchase: &Purchase,
        coins: i64,
        credentials: &Credentials,
        now: SystemTime,
    ) -> Result<Checkout, Failure> {
        if purchase.amount == Fen::ZERO {
            return Err(Failure::invalid("amount_fen", "must be at least 1"));
        }
        self.driver.checkout(&CheckoutAttempt {
            purchase,
            coins,
            account: self.account(credentials),
            now,
        })
    }

    /// As [`Platform::poll`](crate::Platform::poll).
    pub fn poll(
        &self,
        order: &PolledOrder,
        credentials: &Credentials,
        now: SystemTime,
    ) -> Result<Call<Option<Report>>, Failure> {
        self.driver.poll(order, self.account(credentials), now)
    }
}

impl fmt::Display for AnyPlatform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for AnyPlatform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "AnyPlatform({self})")
    }
}
