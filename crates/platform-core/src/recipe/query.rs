//! The `[query]` table: asking the platform whether an order of ours was paid.

use std::sync::Arc;
use std::time::SystemTime;

use serde::Deserialize;

use super::callback::read_signed;
use super::checkout::yuan;
use super::conditions::Conditions;
use super::file::File;
use super::meaning::{Meaning, Status};
use super::outgoing::Outgoing;
use super::scope::Scope;
use super::tree::Node;
use crate::any::driver::Account;
use crate::text::url_decode;
use crate::{Call, Failure, Params, PolledOrder, Refusal, Report, decode_text};

#[derive(Deserialize)]
pub(super) struct Query {
    pub request: Outgoing,
    pub reading: Reading,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Reading {
    /// Whether the answer is signed as a callback is.
    pub signed: bool,
    /// Whether its strings are URL-encoded.
    #[serde(default)]
    pub url_decode: bool,
    /// How the platform says that it knows no such order.
    #[serde(default)]
    pub no_order: Conditions,
    /// `None` if its fields are a callback's.
    pub answer: Option<Meaning>,
}

impl Reading {
    pub fn meaning<'a>(&'a self, file: &'a File) -> &'a Meaning {
        self.answer.as_ref().unwrap_or(&file.callback)
    }

    fn read(&self, body: &[u8], file: &File, account: Account) -> Result<Option<Report>, Refusal> {
        let meaning = self.meaning(file);
        let mut fields = Node::from_json(decode_text(body).as_bytes(), "body")?;
        if self.url_decode {
            fields = fields.map(url_decode);
        }
        meaning.unpack.apply(&mut fields)?;
        let nothing_else = Params::default();
        let scope = Scope::new(file, account, &fields, &nothing_else);
        scope.require_settings(meaning.settings())?;
        // "No such order" comes unsigned, so it is tested first. An answer with no known status is an error. If it
        // counted as unpaid, a wrong key would look as if nobody ever paid.
        if self.no_order.hold(&scope) || meaning.status(&scope)? != Status::Paid {
            return Ok(None);
        }
        let report = match self.signed {
            true => read_signed(meaning, &scope)?,
            false => Some(meaning.read(&scope, Status::Paid)?),
        };
        report.map(Report::beyond_doubt).transpose()
    }
}

pub(super) fn start(
    file: &Arc<File>,
    query: &Query,
    order: &PolledOrder,
    account: Account,
    now: SystemTime,
) -> Result<Call<Option<Report>>, Failure> {
    let given: [(_, &str); _] = [
        ("$order_id", order.order_id),
        ("$payer", order.payer),
        ("$fen", &order.amount.get().to_string()),
        ("$yuan", &yuan(order.amount)),
    ];
    let filled = (query.request).fill((file, account), &given, &Params::default(), now)?;
    let (owned, keys, order_id) = (file.clone(), account.owned(), order.order_id.to_owned());
    let read = move |body: &[u8]| {
        let Some(Query { reading, .. }) = &owned.query else {
            return Ok(None);
        };
        let report = reading.read(body, &owned, keys.account());
        let report =
            report.map_err(|refusal| Failure::nonsense(format!("is refused: {refusal}")))?;
        let Some(mut report) = report else {
            return Ok(None);
        };
        if !["", &order_id].contains(&report.notice.order_id.as_str()) {
            return Err(Failure::nonsense("is about another order"));
        }
        report.notice.order_id.clone_from(&order_id);
        Ok(Some(report))
    };
    let call = query.request.call("poll", (file, account), &filled, read)?;
    Ok(call.reading_refusals(Option::is_none))
}
