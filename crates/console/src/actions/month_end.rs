//! Dealing with a comparison's differences, and closing a month.

use axum::body::Body;
use axum::http::StatusCode;
use axum::response::Redirect;
use topup_ledger::{Resolution, Selection};
use topup_statement::Filing;

use super::{Done, Submitted};
use crate::input::Named;
use crate::pages::statement::{Filed, report};
use crate::problem::{Problem, Result};
use crate::ui::links;
use crate::visit::Visit;

pub async fn resolve(visit: Visit, Named(id): Named<i64>, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let Submitted { form, signoff } = &submitted;
    let (comparison, home) = (report::find(&visit, id).await?, links::comparison(id));
    let ticked = Vec::from_iter(
        form.names()
            .filter_map(|name| name.strip_prefix('d')?.parse().ok()),
    );
    let numbers = match form.get("all") {
        Some(_) => None,
        None if ticked.is_empty() => {
            let text = t!(
                visit.lang,
                "Tick the differences that you mean.",
                "请先勾选要处理的差异。"
            );
            return Err(Problem::Said(StatusCode::UNPROCESSABLE_ENTITY, text));
        }
        None => Some(ticked),
    };
    match form.get("do") {
        Some("accept") => {
            let selection = Selection {
                kind: form.choice("kind")?,
                numbers,
                only_open: true,
            };
            let comparisons = visit.ledger.comparisons();
            let acted =
                (comparisons.resolve(&comparison, &selection, Resolution::Accepted, signoff))
                    .await?;
            Ok(submitted.finish(acted, Done::Accepted, &home))
        }
        Some(what @ ("hold" | "refund")) => {
            let place = visit.config.channel(&comparison.game, &comparison.channel);
            let (game, channel) = place.ok_or(Problem::Invalid("channel"))?;
            let filing = Filing {
                ledger: &visit.ledger,
                game,
                channel,
                comparison: &comparison,
                signoff,
                force: form.get("force").is_some(),
                paid_on: form.parsed("paid_on")?,
            };
            let filed = match what {
                "hold" => filing.stored(numbers).await.map(Filed::Done),
                _ => filing.refunds(numbers).await.map(Filed::Refunds),
            };
            let filed = Filed::of(filed)?.to_text();
            Ok(Redirect::to(&links::with_query(
                &home,
                &[("filed", &filed)],
            )))
        }
        _ => Err(Problem::Invalid("do")),
    }
}

pub async fn close(visit: Visit, body: Body) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    submitted.form.allow(&["month", "force"])?;
    let month = (submitted.form.parsed("month")?).ok_or(Problem::Invalid("month"))?;
    let force =
        (submitted.form.get("force")).is_some_and(|value| !["0", "no", "false"].contains(&value));
    let acted = (visit
        .ledger
        .months()
        .close(month, force, &submitted.signoff))
    .await?;
    Ok(submitted.finish(acted, Done::Closed, &links::closing(month)))
}
