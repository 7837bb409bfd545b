//! The requests that a recipe carries to test itself with.

use std::fmt;

use serde::Deserialize;

use super::file::File;
use super::name::Name;
use super::scope::Scope;
use super::tree::Node;
use super::{Recipe, RecipeError};
use crate::any::Settings;
use crate::any::driver::Account;
use crate::{
    Answer, Callback, Credentials, Explanation, Keys, Params, Refund, Refusal, Report, Response,
    Setting, SettingKind, Suspicion, Verified,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Sample {
    name: String,
    request: String,
    expect: Outcome,
    amount_fen: Option<i64>,
    coupon_fen: Option<i64>,
    platform_order: Option<String>,
    order: Option<String>,
    payer: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Outcome {
    Paid,
    Unpaid,
    Test,
    Held,
    Refunded,
    Ignored,
    Refused,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// What became of one of a recipe's samples.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The sample's name.
    pub name: String,
    /// The signed text, and what is wrong with the signature.
    pub explanation: Explanation,
    /// The signature that the recipe makes with the sample keys, if that is not the sample's own.
    pub right_signature: Option<String>,
    /// The change that would make it verify, if one line will do.
    pub advice: Option<String>,
    /// What the request was read as, in words.
    pub reading: String,
    /// What the platform would hear.
    pub response: Response,
    /// How it differs from what the sample expects. The sample passes if there is nothing.
    pub differences: Vec<String>,
}

impl File {
    fn sample_account(&self, known: &[Setting]) -> Result<(Credentials, Settings), RecipeError> {
        let mut credentials = Credentials::new(Keys::single(""));
        let mut settings = Settings::default();
        for (key, value) in &self.sample_keys {
            let error = |problem| RecipeError::new(format!("sample_keys.{key}"), problem);
            let setting = known.iter().find(|setting| setting.key == key);
            match (key.as_str(), setting) {
                ("app_id", _) => credentials.app_id = Some(value.clone()),
                ("secret", _) => credentials.secret = Keys::single(value),
                ("add_coupon", Some(setting)) if setting.kind == SettingKind::Standard => {
                    credentials.add_coupon = value
                        .parse()
                        .map_err(|_| error("must be \"true\" or \"false\""))?;
                }
                (_, Some(setting)) => settings.set(setting, Keys::single(value)).map_err(error)?,
                (_, None) => return Err(error("is no setting; declare it under [settings]")),
            }
        }
        Ok((credentials, settings))
    }

    /// The conditions of `[callback]` that no sample meets, and `amount` if none gives its value.
    pub(super) fn unshown_by_samples(&self, known: &[Setting]) -> Vec<&'static str> {
        let conditions = self.callback.conditions();
        let written = conditions.iter().filter(|(_, it)| !it.is_empty());
        let mut unshown = Vec::from_iter(written.map(|(key, _)| *key).chain(["amount"]));
        let Ok((credentials, settings)) = self.sample_account(known) else {
            return unshown;
        };
        let account = Account {
            credentials: &credentials,
            settings: &settings,
        };
        for sample in &self.samples {
            let callback = Callback::from_pasted(sample.request.as_bytes());
            let (Ok(arrived), Ok(verified)) =
                (self.take_apart(&callback), self.verify(&callback, account))
            else {
                continue;
            };
            let (outcome, amount) = match &verified {
                Verified::Payment(report) => (outcome_of(report), Some(report.notice.amount.get())),
                Verified::Other(_) => (Outcome::Ignored, None),
            };
            let scope = Scope::new(self, account, &arrived.fields, &arrived.others);
            let shows = |key: &str| match conditions.iter().find(|(known, _)| *known == key) {
                Some((_, conditions)) => conditions.hold(&scope),
                None => amount.is_some() && amount == sample.amount_fen,
            };
            unshown.retain(|key| outcome != sample.expect || !shows(key));
        }
        unshown
    }
}

impl Recipe {
    /// Runs the recipe's samples with its `[sample_keys]`.
    pub fn try_samples(&self) -> Result<Vec<Trial>, RecipeError> {
        let (credentials, settings) = self.file.sample_account(&self.traits.settings)?;
        let account = Account {
            credentials: &credentials,
            settings: &settings,
        };
        let (no_fields, nothing_else) = (Node::default(), Params::default());
        let scope = Scope::new(&self.file, account, &no_fields, &nothing_else);
        let app_id = self.file.callback.app.map(|_| Name::APP_ID);
        let needed = self.file.names_in_callbacks().into_iter().chain(app_id);
        if let Err(Refusal::NotConfigured(key)) = scope.require_settings(needed)
            && !self.file.samples.is_empty()
        {
            let fix = "is missing; add the value that the samples were made with";
            return Err(RecipeError::new(format!("sample_keys.{key}"), fix));
        }
        let trials = self
            .file
            .samples
            .iter()
            .map(|sample| self.try_sample(sample, account));
        Ok(trials.collect())
    }

    fn try_sample(&self, sample: &Sample, account: Account) -> Trial {
        let (file, callback) = (
            &*self.file,
            Callback::from_pasted(sample.request.as_bytes()),
        );
        let respond = |answer| file.replies.respond(answer, file, account);
        let verified = file.verify(&callback, account);
        let (outcome, details, response) = match &verified {
            Err(refusal) => (
                Outcome::Refused,
                format!(": {refusal}"),
                respond(Answer::Refused(refusal)),
            ),
            Ok(Verified::Other(response)) => (Outcome::Ignored, String::new(), response.clone()),
            Ok(Verified::Payment(report)) => {
                let (notice, coins) = (&report.notice, 0);
                let facts = facts(report).into_iter();
                let shown = facts.filter(|(key, value)| *key != "coupon_fen" || value != "0");
                let details = shown.map(|(key, value)| format!(", {key} = {value:?}"));
                let why = report.suspicion.map(|suspicion| format!("; {suspicion}"));
                (
                    outcome_of(report),
                    details.chain(why).collect(),
                    respond(Answer::Accepted { notice, coins }),
                )
            }
        };
        let mut differences = Vec::new();
        // A held sample passes as "refused". Neither outcome grants, and recipes written for earlier releases expect a
        // refusal here.
        let is_as_good = (outcome, sample.expect) == (Outcome::Held, Outcome::Refused);
        if outcome != sample.expect && !is_as_good {
            differences.push(format!("expected {}, but it is {outcome}", sample.expect));
        } else if let Ok(Verified::Payment(report)) = &verified {
            let amount = sample.amount_fen.map(|fen| fen.to_string());
            let expected = [
                &amount,
                &sample.coupon_fen.map(|fen| fen.to_string()),
                &sample.platform_order,
                &sample.order,
                &sample.payer,
            ];
            for ((key, value), expected) in facts(report).into_iter().zip(expected) {
                if let Some(expected) = expected.as_ref().filter(|expected| **expected != value) {
                    differences.push(format!(
                        "expected {key} = {expected:?}, but it is {value:?}"
                    ));
                }
            }
        }
        let explanation = file.explain(&callback, account, &[]);
        let arrived = file
            .take_apart(&callback)
            .ok()
            .filter(|_| !explanation.verifies);
        let signature = arrived.map(|it| {
            it.rule
                .sign(&Scope::new(file, account, &it.fields, &it.others))
        });
        let advice = (!explanation.verifies).then(|| file.advise(&callback, account));
        Trial {
            advice: advice.flatten(),
            name: sample.name.clone(),
            explanation,
            right_signature: signature.filter(|signature| !signature.is_empty()),
            reading: format!("{outcome}{details}"),
            response,
            differences,
        }
    }
}

fn outcome_of(report: &Report) -> Outcome {
    match report {
        Report {
            refund: Some(_), ..
        } => Outcome::Refunded,
        Report {
            suspicion: Some(Suspicion::Unexpected(_) | Suspicion::MaybeTest(_)),
            ..
        } => Outcome::Held,
        Report { notice, .. } if !notice.paid => Outcome::Unpaid,
        Report { test: true, .. } => Outcome::Test,
        _ => Outcome::Paid,
    }
}

fn facts(Report { notice, refund, .. }: &Report) -> [(&'static str, String); 5] {
    let amount = match refund {
        Some(Refund::Total(total)) => *total,
        _ => notice.amount,
    };
    [
        ("amount_fen", amount.get().to_string()),
        ("coupon_fen", notice.coupon.get().to_string()),
        ("platform_order", notice.platform_order_id.clone()),
        ("order", notice.order_id.clone()),
        ("payer", notice.payer.clone()),
    ]
}
