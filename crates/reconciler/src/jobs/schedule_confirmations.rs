//! Follows each game's events, and queues the grants on channels that have an `order_query_url`.

use topup_ledger::{DAY_MS, millis, now_ms};

use crate::job::{Context, Job, Result};

const MARKS: &str = "confirmations";
/// When a game first gets an `order_query_url`, older grants are left alone.
const LOOK_BACK_MS: i64 = DAY_MS;

pub(crate) struct ScheduleConfirmations;

impl Job for ScheduleConfirmations {
    const NAME: &str = "schedule confirmations";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, config) = (&context.ledger, context.config.current());
        let marks = ledger.marks(MARKS).await?;
        let delay = millis(config.reconciler.poll_after);
        for (name, game) in &config.games {
            let asked = game
                .channels
                .values()
                .filter(|channel| channel.order_query_url.is_some());
            let channels: Vec<_> = asked.map(|channel| channel.name.as_str()).collect();
            let mut after = match (marks.get(name), channels.is_empty()) {
                (None, true) => continue,
                (Some(_), true) => {
                    ledger.remove_mark(MARKS, name).await?;
                    continue;
                }
                (Some(&(position, _)), false) => position,
                (None, false) => {
                    ledger
                        .sequence_before(name, now_ms() - LOOK_BACK_MS)
                        .await?
                }
            };
            while let Some(last) = ledger
                .schedule_confirmations(name, &channels, after, delay)
                .await?
            {
                ledger.set_mark(MARKS, name, last).await?;
                after = last;
            }
        }
        Ok(())
    }
}
