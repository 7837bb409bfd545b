//! One finding for each channel whose checkouts go on while its payments have stopped.

use std::collections::{HashMap, HashSet};

use topup_config::Scope;
use topup_ledger::ids::{GameId, OrderId};
use topup_ledger::{Detail, FindingKind, NewFinding, Subjects, age, rfc3339};

use crate::job::{Context, Job, Result};

const KIND: FindingKind = FindingKind::SilentChannel;

#[derive(Default)]
pub(crate) struct WatchChannels {
    /// For each channel whose unanswered checkouts were found to be chance, the checkout that made it a suspect.
    /// The verdict stands until there is another.
    cleared: HashSet<(GameId, OrderId)>,
}

impl Job for WatchChannels {
    const NAME: &str = "watch channels";

    async fn round(&mut self, context: &Context) -> Result {
        let (ledger, config) = (&context.ledger, context.config.current());
        let activity = ledger
            .scoped(Scope::All)
            .reports()
            .channel_activity(None)
            .await?;
        let mut last_callbacks = HashMap::<_, Option<i64>>::new();
        for row in &activity {
            let last = last_callbacks
                .entry((&*row.game, &*row.channel))
                .or_default();
            *last = row.last_callback_at.max(*last);
        }
        let heard_at =
            |game: &str, name: &str| last_callbacks.get(&(game, name)).copied().flatten();
        let real = config
            .channels()
            .filter(|channel| !channel.platform.is_test());
        let channels =
            Vec::from_iter(real.map(|c| (&*c.game, &*c.name, heard_at(&c.game, &c.name))));

        let silent_after = config.reconciler.silent_after;
        let (mut findings, mut cleared) = (Vec::new(), HashSet::new());
        for checkout in ledger
            .jobs()
            .unanswered_checkouts(&channels, silent_after)
            .await?
        {
            let (game, name) = (&*checkout.game, &*checkout.channel);
            let (heard_at, orders) = (heard_at(game, name), ledger.game(game).orders());
            let key = (checkout.game.clone(), checkout.order_id.clone());
            // A run of checkouts that is younger than this may become an alarm by lasting.
            let has_lasted = age(checkout.created_at) > silent_after;
            if self.cleared.contains(&key)
                || !orders.is_silent(name, heard_at, silent_after).await?
            {
                cleared.extend(has_lasted.then_some(key));
                continue;
            }
            findings.push(NewFinding {
                kind: KIND,
                subject: format!("{game}/{name}"),
                game: game.to_owned(),
                payment_id: None,
                detail: match heard_at {
                    Some(time) => Detail::channel_silent(name, &rfc3339(time)),
                    None => Detail::channel_never_heard(name),
                },
            });
        }
        self.cleared = cleared;
        Ok(ledger
            .findings()
            .update(KIND, Subjects::All, &findings)
            .await?)
    }
}
