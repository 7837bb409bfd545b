//! What admins can do. Each action takes a reason, is logged, and answers with a redirect, so a reload repeats nothing.

pub mod channels;
mod done;
pub mod fields;
pub mod giving;
pub mod month_end;
pub mod payments;
pub mod reopen;
pub mod test_payments;
pub mod voids;
mod wallets;

use axum::body::Body;
use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Redirect;
use topup_callback::Recheck;

use topup_ledger::{Acted, Action, Arrival, Resend, Signoff, stamp};
use topup_messages::NoticeSource;
use topup_telemetry::trace;

pub use self::done::Done;
use self::done::Rechecked;
use crate::Console;
use crate::input::{Fields, Named};

use crate::pages::events;
use crate::problem::{Problem, Result};
use crate::ui::links;
use crate::visit::Visit;

/// What any action's form may have.
const COMMON_FIELDS: [&str; 7] = [
    "reason",
    "csrf",
    "submission",
    "form",
    "seen",
    "back",
    "lang",
];

/// Whether an action changed anything, what it did, and the page that shows that.
type Finished = (Acted, Done, String);

/// An admin's form, checked.
struct Submitted {
    form: Fields,
    signoff: Signoff,
}

impl Submitted {
    async fn read(visit: &Visit, body: Body) -> Result<Self> {
        let form = visit.form(body).await?;
        Ok(Self {
            signoff: visit.sign_off(&form)?,
            form,
        })
    }

    /// Returns to the form's page, or to `home` if it names none.
    fn finish(&self, acted: Acted, done: Done, home: &str) -> Redirect {
        let done = if acted == Acted::Done {
            done
        } else {
            Done::Already
        };
        tracing::info!(
            operator = self.signoff.operator,
            done = done.name(),
            "an operator acted"
        );
        // An action on one payment may create another. So between payment pages, go to `home`, which shows the result,
        // rather than back.
        let leaves = |back: &&str| {
            [*back, home]
                .iter()
                .all(|path| path.starts_with("/payments/"))
        };
        let back = self
            .form
            .local_path("back")
            .filter(|back| !leaves(back))
            .unwrap_or(home);
        Redirect::to(&links::plus(back, &done.query()))
    }
}

pub async fn dismiss(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let acted = visit
        .ledger
        .actions()
        .dismiss_finding(id, &submitted.signoff)
        .await?;
    Ok(submitted.finish(acted, Done::Dismissed, "/review"))
}

pub async fn retry(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let acted = visit
        .ledger
        .actions()
        .retry_parked(id, &submitted.signoff)
        .await?;
    Ok(submitted.finish(acted, Done::Settled, "/review"))
}

pub async fn replay(visit: Visit, Named(game): Named<String>, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let first: i64 = submitted
        .form
        .parsed("first")?
        .filter(|first| *first > 0)
        .ok_or(Problem::Invalid("first"))?;
    let last = submitted.form.parsed("last")?.unwrap_or(first);
    if last < first {
        return Err(Problem::Invalid("last"));
    }
    // Resend delivered events only to a standard webhook. A game's own delivery call might give the coins twice, and a
    // webhook that is not configured now may come back as such a call.
    let resend = match visit
        .config
        .game(&game)
        .and_then(|game| game.webhook.as_ref())
    {
        Some(webhook) if webhook.own_call.is_none() => Resend::All,
        _ => Resend::Undelivered,
    };
    let acted = visit
        .ledger
        .actions()
        .replay(&game, first..=last, resend, &submitted.signoff)
        .await?;
    let done = match events::can_replay(&visit, &game) {
        true => Done::Replayed,
        false => Done::NothingToReplay,
    };
    Ok(submitted.finish(
        acted,
        done,
        &links::with_query("/events", &[("game", &game)]),
    ))
}

pub async fn recheck(visit: Visit, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let (game, channel) = visit.chosen_channel(&submitted.form)?;
    topup_callback::refile(&visit.ledger, &visit.config).await?;
    let recheck = Recheck::of(&visit.ledger, &visit.config, game, channel).await?;
    let checked = recheck.tally().checked;
    let outcomes = recheck.settle(&submitted.signoff).await?;
    let acted = if checked > 0 {
        Acted::Done
    } else {
        Acted::AlreadyDone
    };
    let done = Done::Rechecked(Rechecked::of(checked, &outcomes));
    let filter = [("game", game.name.as_str()), ("channel", &channel.name)];
    let home = links::with_query("/refusals", &filter);
    Ok(submitted.finish(acted, done, &home))
}

/// Asks the platform during the request, so that the operator has the answer while still talking to the player.
pub async fn poll(
    State(console): State<Console>,
    visit: Visit,
    Named((game, order_id)): Named<(String, String)>,
    body: Body,
) -> Result<Redirect> {
    let (submitted, lang) = (Submitted::read(&visit, body).await?, visit.lang);
    let order = visit
        .ledger
        .game(&game)?
        .orders()
        .get(&order_id)
        .await?
        .ok_or(Problem::NotFound)?;
    let pollable = visit
        .config
        .channel(&game, &order.channel)
        .filter(|(_, channel)| channel.platform.can_poll());
    let (game, channel) = pollable.ok_or_else(|| {
        Problem::Said(
            StatusCode::CONFLICT,
            t!(
                lang,
                "This order's platform can't be asked about orders.",
                "该订单所在平台不支持主动查单。"
            ),
        )
    })?;
    visit
        .ledger
        .actions()
        .log_intent(Action::PollOrder, &game.name, &order_id, &submitted.signoff)
        .await?;

    let answer = console
        .platforms
        .poll_order(channel, &order.polled())
        .await
        .map_err(|error| {
            Problem::Said(
                StatusCode::BAD_GATEWAY,
                t!(lang, "The poll failed: {error}", "查单失败：{error}"),
            )
        })?;
    let done = match answer {
        Some((notice, raw)) => {
            let traceparent = trace::traceparent(&tracing::Span::current());
            let arrival = Arrival {
                source: NoticeSource::Reconciler,
                raw,
                traceparent,
            };
            let notice = stamp(game, channel, &notice, arrival);
            visit.ledger.actions().settle(&[notice]).await?;
            Done::Paid
        }
        None => Done::NotPaid,
    };
    Ok(submitted.finish(Acted::Done, done, &links::order(&game.name, &order_id)))
}
