//! Follows each game's events, and queues the grants on channels that have an `order_query_url`.

use topup_config::Game;
use topup_ledger::{DAY_MS, millis, now_ms};

use crate::job::{Context, Job, Result};
use crate::lanes::Lanes;

const MARKS: &str = "confirmations";
/// When a game first gets an `order_query_url`, older grants are left alone.
const LOOK_BACK_MS: i64 = DAY_MS;

#[derive(Default)]
pub(crate) struct ScheduleConfirmations(Lanes);

impl Job for ScheduleConfirmations {
    const NAME: &str = "schedule confirmations";

    async fn round(&mut self, context: &Context) -> Result {
        let marks = context.ledger.jobs().marks(MARKS).await?;
        let last_sequences = context.ledger.relay().last_sequences().await?;
        let has_work = |game: &Game| {
            let position = marks.get(&game.name).map(|&(position, _)| position);
            match (game.channels.values()).any(|channel| channel.order_query_url.is_some()) {
                true => {
                    position.unwrap_or(0) < last_sequences.get(&game.name).copied().unwrap_or(0)
                }
                false => position.is_some(),
            }
        };
        let config = context.config.current();
        let games = config.games.values().filter(|game| has_work(game));
        let games = games.map(|game| game.name.clone()).collect();
        self.0.start(Self::NAME, games, |game| {
            let position = marks.get(&game).map(|&(position, _)| position);
            schedule(context.clone(), game, position)
        });
        Ok(())
    }
}

/// Goes through the game's events after `position`. Going through some twice only asks the game twice.
async fn schedule(context: Context, game: String, position: Option<i64>) -> Result {
    let (ledger, config) = (&context.ledger, context.config.current());
    let delay = millis(config.reconciler.poll_after);
    let channels: Vec<&str> = (config.game(&game).into_iter())
        .flat_map(|game| game.channels.values())
        .filter(|channel| channel.order_query_url.is_some())
        .map(|channel| channel.name.as_str())
        .collect();
    let mut after = match (position, channels.is_empty()) {
        (None, true) => return Ok(()),
        (Some(_), true) => return Ok(ledger.jobs().remove_mark(MARKS, &game).await?),
        (Some(position), false) => position,
        (None, false) => {
            let events = ledger.game(&game).events();
            let start = events.sequence_before(now_ms() - LOOK_BACK_MS).await?;
            ledger.jobs().set_mark(MARKS, &game, start).await?;
            start
        }
    };
    while let Some(last) = ledger
        .confirmations()
        .schedule(&game, &channels, after, delay)
        .await?
    {
        ledger.jobs().set_mark(MARKS, &game, last).await?;
        after = last;
    }
    Ok(())
}
