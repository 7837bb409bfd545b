//! Pausing a channel, and resuming it.

use std::time::Duration;

use axum::body::Body;
use axum::response::Redirect;
use tracing::Instrument;

use super::{Done, Finished, Submitted};
use crate::input::Named;
use crate::pages::channel;
use crate::problem::Result;
use crate::ui::links;
use crate::visit::Visit;

/// How long the request waits for the waiting payments to be settled. Settling continues in the background after that.
const PATIENCE: Duration = Duration::from_secs(5);

pub async fn pause(
    visit: Visit,
    Named((game, name)): Named<(String, String)>,
    body: Body,
) -> Result<Redirect> {
    let submitted = Submitted::read(&visit, body).await?;
    let name = channel::name_in_ledger(&visit, &game, &name).await?;
    let acted = visit
        .ledger
        .game(&game)?
        .pauses()
        .pause(&name, &submitted.signoff)
        .await?;
    Ok(submitted.finish(acted, Done::Paused, &links::channel(&game, &name)))
}

pub(super) async fn resume(
    visit: &Visit,
    game: &str,
    name: &str,
    submitted: &Submitted,
) -> Result<Finished> {
    let name = channel::name_in_ledger(visit, game, name).await?;
    let pauses = visit.ledger.game(game)?.pauses();
    let acted = pauses.resume(&name, &submitted.signoff).await?;

    // If this fails, or the process ends, the reconciler takes over.
    let (ledger, of_game, channel) = (visit.ledger.clone(), game.to_owned(), name.clone());
    let finish = async move {
        let finished = async {
            ledger
                .game(&of_game)?
                .pauses()
                .finish_resuming(&channel)
                .await
        };
        if let Err(error) = finished.await {
            tracing::warn!(game = of_game, channel, %error, "resuming was cut short");
        }
    };
    let _ = tokio::time::timeout(PATIENCE, tokio::spawn(finish.in_current_span())).await;
    let done = match pauses.get(&name).await? {
        Some(_) => Done::Resuming,
        None => Done::Resumed,
    };
    // A channel that is no longer configured has a page only while it is paused.
    let home = match visit.config.channel(game, &name) {
        Some(_) => links::channel(game, &name),
        None => "/".to_owned(),
    };
    Ok((acted, done, home))
}
