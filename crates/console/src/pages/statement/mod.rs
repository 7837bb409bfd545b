//! Uploads a platform's settlement file, to see how it differs from the ledger.
//!
//! What the file leaves open comes back as questions on the same form. Each step has an address of its own, which holds the
//! answers so far, so a reload, Back or the language switch loses nothing.

mod answers;
pub mod differences;
mod errors;
mod form;
pub mod months;
mod notices;
mod questions;
mod reading;
pub mod report;
mod upload;

use axum::extract::multipart::MultipartRejection;
use axum::extract::{Multipart, State};
use axum::http::header::ACCEPT;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{Markup, html};
use tempfile::TempPath;
use topup_ledger::Comparison;
use topup_statement::{Compared, Filing, Input, Options, Report, StatementError, Unread};

use self::answers::Answers;
use self::form::Next;
pub use self::notices::Filed;
use crate::Console;
use crate::input::Fields;
use crate::problem::{Problem, Result};
use crate::ui::layout::{Section, section_page};
use crate::ui::links;
use crate::visit::Visit;

/// Longer addresses don't pass every proxy.
const MAX_ADDRESS_BYTES: usize = 7000;

/// Why a file was not compared, when the form can put that right.
enum Stop {
    Unread(Box<Unread>),
    Form(Problem),
}

struct Attempt {
    file_name: String,
    copy: TempPath,
    options: Options,
    report: Report,
}

/// The blank form, or the question that the answers in the address lead to.
pub async fn form(State(console): State<Console>, visit: Visit) -> Result<Markup> {
    let answers = Answers::from_query(&visit.query);
    if answers.token().is_none() {
        let form = form::draw(&visit, &answers, None, Next::Compare);
        let body = html! { (form) (months::draw(&visit).await?) };
        return Ok(section_page(&visit, Section::Statements, html! {}, body));
    }
    in_turn(&console, async move {
        let stop = attempt(&visit, &answers).await?.err();
        ask(&visit, &answers, stop).await
    })
    .await
}

pub async fn compare(
    State(console): State<Console>,
    mut visit: Visit,
    headers: HeaderMap,
    parts: Result<Multipart, MultipartRejection>,
) -> Result<Response> {
    let answers = upload::receive(&visit, parts.map_err(|_| Problem::Invalid("file"))?).await?;
    if answers.fields.get("hold").is_some() && !visit.can_act() {
        return Err(Problem::ViewerCannotAct);
    }
    // A script gets its answer at once, with a status that says how it went.
    let accepted = headers.get(ACCEPT).and_then(|value| value.to_str().ok());
    let is_browser = accepted.is_some_and(|accepted| accepted.contains("text/html"));
    in_turn(&console, async move {
        let (comparison, filed) = match attempt(&visit, &answers).await? {
            Ok(attempt) => keep(&visit, &answers, attempt).await?,
            Err(stop) => {
                let address = answers.link("/statements");
                if is_browser && address.len() <= MAX_ADDRESS_BYTES {
                    return Ok(Redirect::to(&address).into_response());
                }
                let status = match &stop {
                    Stop::Form(problem) => problem.describe(visit.lang).0,
                    Stop::Unread(_) => StatusCode::UNPROCESSABLE_ENTITY,
                };
                return Ok((status, ask(&visit, &answers, Some(stop)).await?).into_response());
            }
        };
        let (path, outcome) = (links::comparison(comparison.id), filed.map(Filed::to_text));
        let outcome = outcome.unwrap_or_default();
        if is_browser {
            return Ok(
                Redirect::to(&links::with_query(&path, &[("filed", &outcome)])).into_response(),
            );
        }
        (visit.call.path, visit.call.query) = (path, Fields::default());
        let status = match filed {
            None | Some(Filed::Done(_)) => StatusCode::OK,
            Some(_) => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Ok((status, report::draw(&visit, &comparison, filed).await?).into_response())
    })
    .await
}

/// A file's orders are compared in memory, so files take turns. The work is a task, since reading goes on if the browser hangs up.
async fn in_turn<T: Send + 'static>(
    console: &Console,
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let turn = console.comparing.clone().lock_owned().await;
    let task = tokio::spawn(async move {
        let _turn = turn;
        work.await
    });
    task.await.map_err(|_| Problem::Invalid("file"))?
}

async fn attempt(visit: &Visit, answers: &Answers) -> Result<Result<Attempt, Stop>> {
    let (_, channel) = visit.chosen_channel(&answers.fields)?;
    let options = match answers.options() {
        Ok(options) => options,
        Err(problem) => return Ok(Err(Stop::Form(problem))),
    };
    let Some((file_name, copy)) = upload::copy_to_disk(visit, answers).await? else {
        return Ok(Err(Stop::Form(notices::file_is_gone(visit.lang))));
    };
    let input = Input::Path(copy.to_path_buf());
    Ok(
        match topup_statement::compare(&visit.ledger, channel, input, &options).await {
            Ok(report) => Ok(Attempt {
                file_name,
                copy,
                options,
                report,
            }),
            Err(StatementError::Ledger(error)) => return Err(error.into()),
            Err(StatementError::BackwardPeriod) => {
                Err(Stop::Form(notices::backward_period(visit.lang)))
            }
            Err(StatementError::Unread(unread)) => Err(Stop::Unread(unread)),
        },
    )
}

/// Stores the comparison, and files what is missing if that was asked.
async fn keep(
    visit: &Visit,
    answers: &Answers,
    attempt: Attempt,
) -> Result<(Comparison, Option<Filed>)> {
    let (fields, ledger) = (&answers.fields, &visit.ledger);
    let (game, channel) = visit.chosen_channel(fields)?;
    let Attempt {
        file_name,
        copy,
        options,
        report,
    } = attempt;
    let compared = Compared {
        channel,
        input: Input::Path(copy.to_path_buf()),
        options: &options,
        report: &report,
    };
    let comparison = match topup_statement::record(
        ledger,
        &compared,
        &file_name,
        &visit.operator,
        &answers.link(""),
    )
    .await
    {
        Err(StatementError::Ledger(error)) => return Err(error.into()),
        recorded => recorded.map_err(|_| Problem::Invalid("file"))?,
    };
    if fields.get("hold").is_none() {
        return Ok((comparison, None));
    } else if fields.get("reason").is_none() {
        return Ok((comparison, Some(Filed::NoReason)));
    }
    let filing = Filing {
        ledger,
        game,
        channel,
        comparison: &comparison,
        signoff: &visit.sign_off(fields)?,
        force: fields.get("force").is_some(),
        paid_on: fields.parsed("paid_on")?,
    };
    let filed = Filed::of(filing.all(&compared).await.map(Filed::Done))?;
    let now = ledger.comparisons().get(comparison.id).await?;
    Ok((now.unwrap_or(comparison), Some(filed)))
}

async fn ask(visit: &Visit, answers: &Answers, stop: Option<Stop>) -> Result<Markup> {
    let lang = visit.lang;
    let file_name = visit.ledger.uploads().file_name(answers.key(visit)).await?;
    let next = match &stop {
        Some(Stop::Unread(unread)) => Next::Answer(unread),
        _ => Next::Compare,
    };
    let body = html! {
        (notices::of_answers(lang, answers))
        @match &stop {
            Some(Stop::Unread(unread)) => { (errors::draw(lang, unread)) (questions::preview(lang, &unread.preview)) }
            Some(Stop::Form(problem)) => p.notice.bad role="alert" { (problem.describe(lang).1) },
            None => {}
        }
        (form::draw(visit, answers, file_name.as_deref(), next))
    };
    Ok(section_page(visit, Section::Statements, html! {}, body))
}
