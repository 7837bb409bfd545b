//! A [`Recipe`] as an [`AnyPlatform`].

use std::time::{Duration, SystemTime};

use super::file::File;
use super::launch::Launch;
use super::limit::Limit;
use super::meaning::Meaning;
use super::name::{Name, keep};
use super::place::Place;
use super::rule::Rule;
use super::scope::Scope;
use super::tree::Node;
use super::{Recipe, hints, login, query, safety};
use crate::any::driver::{Account, Driver, Traits};
use crate::checkout::{CheckoutAttempt, require};
use crate::explain::Others;
use crate::login::LoginAttempt;
use crate::rsa::PublicKey;
use crate::{
    Answer, AnyPlatform, Call, Callback, Checkout, Diagnosis, Explanation, Failure, LoginCheck,
    Need, Params, PolledOrder, Refusal, Report, Response, Setting, Verified,
};

impl From<Recipe> for AnyPlatform {
    fn from(recipe: Recipe) -> Self {
        Self::new(recipe)
    }
}

pub(super) fn traits(name: &str, file: &File) -> Traits {
    let plain = Traits::plain(keep(name), settings(file));
    let title = file.title.as_deref().map_or(plain.name, keep);
    let (callback, rule) = (&file.callback, &file.signature);
    let signs = |names: &[&str]| {
        let mut signed = file.checkout.signed_values().into_iter();
        let mut prepared = file.prepare.iter().flat_map(|step| step.request.names());
        signed.any(|(name, _)| names.contains(&&*name))
            || prepared.any(|name| names.contains(&&*name))
    };
    let is_of_a_form =
        |name: Name| name.is_field() || name == Name::FIELDS || file.kind_of(name).is_some();
    let last_part = |rule: &Rule| rule.field.as_str().rsplit('.').next();
    Traits {
        title,
        chinese_title: file.chinese_title.as_deref().map_or(title, keep),
        deadline: file
            .deadline_seconds
            .map_or(plain.deadline, Duration::from_secs),
        amount_must_match: callback.match_order || signs(&["$fen", "$yuan"]),
        requires_order: callback.match_order,
        takes_hints: file.hint.is_some(),
        needs_confirmation: file.confirm.is_some(),
        can_poll: file.query.is_some(),
        knows_payments_by_our_order: callback.order == Some(callback.platform_order),
        replay_group: (!file.names_an_app() && !rule.algorithm.is_rsa()).then_some(plain.name),
        caveat: file.unconfirmed.as_deref().map(keep),
        reads_a_form: callback.from == Place::Form
            && file.handshake.is_none()
            && file.names_in_callbacks().into_iter().all(is_of_a_form),
        signature_names: rule.variants().filter_map(last_part).collect(),
        ..plain
    }
}

/// The settings that a channel on this recipe takes. Each one's `Need` is that of the most essential call that uses it.
fn settings(file: &File) -> Vec<Setting> {
    let replies = file.replies.all().flat_map(|(_, reply)| reply.names());
    let always = (file.names_in_callbacks().into_iter())
        .chain(replies)
        .chain(file.checkout.names())
        .chain(file.steps().flat_map(|(_, step)| step.names()))
        .chain(file.token.iter().flat_map(|token| token.request.names()));
    let polling = (file.query.iter()).flat_map(|query| {
        query
            .request
            .names()
            .chain(query.reading.meaning(file).settings())
    });
    let logins =
        (file.login.iter()).flat_map(|login| login.request.names().chain(login.answer.settings()));
    let logins = logins.chain(file.launch.iter().flat_map(Launch::names));
    let uses: [(Need, Vec<Name>); _] = [
        (Need::Always, always.collect()),
        (Need::ForPolling, polling.collect()),
        (Need::ForLogins, logins.collect()),
    ];
    let need = |key: &str| {
        let is_it = |name: &Name| name.strip_prefix('$') == Some(key);
        let first = uses.iter().find(|(_, names)| names.iter().any(is_it));
        first.map_or(Need::Optional, |(need, _)| *need)
    };
    let mut settings = vec![
        Setting::standard("app_id", Need::Always),
        Setting::standard("secret", need("secret")),
    ];
    settings.extend(file.settings.iter().map(|(key, declared)| {
        let need = declared
            .default
            .as_ref()
            .map_or(need(key), |_| Need::Optional);
        Setting::new(keep(key), declared.kind.into(), need)
    }));
    let answer = file.query.iter().map(|query| query.reading.meaning(file));
    if answer
        .chain([&file.callback])
        .any(Meaning::has_coupon_on_top)
    {
        settings.push(Setting::standard("add_coupon", Need::Optional));
    }
    settings
}

impl Driver for Recipe {
    fn traits(&self) -> &Traits {
        &self.traits
    }

    fn account_names(&self, account: Account) -> Vec<String> {
        let (name, rule) = (self.traits.name, &self.file.signature);
        if self.file.names_an_app() {
            let ids = account.credentials.app_id.iter();
            return ids.map(|id| format!("{name} app {id}")).collect();
        }
        let (no_fields, nothing_else) = (Node::default(), Params::default());
        let keys = rule.keys(&Scope::new(&self.file, account, &no_fields, &nothing_else));
        // The same public key can be written in several ways, so compare its parsed bytes.
        let plain =
            |key: &str| PublicKey::parse(key).map_or(key.to_owned(), |key| hex::encode(key.0));
        keys.into_iter()
            .map(|key| format!("{name} key {}", plain(key)))
            .collect()
    }

    fn check_keys(&self, account: Account) -> Result<(), (&'static str, String)> {
        safety::check_keys(&self.file, account)
    }

    fn order_id_limit(&self) -> Option<&Limit> {
        let mut limits = self.file.limits.iter();
        limits.find_map(|(name, limit)| (&**name == "order_id").then_some(limit))
    }

    fn verify(&self, callback: &Callback, account: Account) -> Result<Verified, Refusal> {
        match self.file.hint {
            // On a platform with hints, no callback is trusted, even a signed one. The player's client holds a signed
            // copy of the purchase, which stays valid after a refund.
            Some(_) => Err(Refusal::BadSignature),
            None => self.file.verify(callback, account),
        }
    }

    fn recipe(&self) -> Option<&Recipe> {
        Some(self)
    }

    fn respond(&self, answer: Answer, account: Account) -> Response {
        self.file.replies.respond(answer, &self.file, account)
    }

    fn explain(&self, callback: &Callback, account: Account, others: &Others) -> Explanation {
        if self.file.hint.is_none() {
            return self.file.explain(callback, account, others);
        }
        let refusal = hints::read(self, callback, account)
            .err()
            .map(|refusal| refusal.to_string());
        Explanation {
            verifies: false,
            signed_text: None,
            diagnosis: Diagnosis::Unchecked,
            refusal: refusal.or(Some(
                "it is only a hint, and has no signature to check".into(),
            )),
        }
    }

    fn login(&self, attempt: &LoginAttempt, account: Account) -> Result<LoginCheck, Failure> {
        match &self.file.launch {
            Some(launch) => launch.check(&self.file, attempt, account),
            None => login::start(&self.file, attempt, account),
        }
    }

    fn checkout(&self, attempt: &CheckoutAttempt) -> Result<Checkout, Failure> {
        let &CheckoutAttempt {
            purchase,
            coins,
            account,
            now,
        } = attempt;
        require("player", purchase.payer, self.traits.payer)?;
        (self.check_keys(account)).map_err(|(setting, _)| Failure::NotConfigured(setting))?;
        self.file.checkout(purchase, coins, account, now)
    }

    fn poll(
        &self,
        order: &PolledOrder,
        account: Account,
        now: SystemTime,
    ) -> Result<Call<Option<Report>>, Failure> {
        match &self.file.query {
            Some(query) => query::start(&self.file, query, order, account, now),
            None => Err(Failure::cannot_poll(self.traits.name)),
        }
    }
}
