//! "Check again": verifies a channel's refused callbacks with today's configuration, and settles those that pass.

use std::collections::{BTreeMap, HashMap};

use topup_config::{Channel, Config, Game};
use topup_ledger::{ActionError, LedgerError, Outcome, RefusedCallback, ScopedLedger, Signoff};
use topup_messages::PaymentNotice;

use crate::{Endpoint, Received, Route, Verified, verify};

/// How many refusals are read, and how many settled, at a time.
const BATCH: usize = 200;

/// The refused callbacks of one channel that verify now and have not been settled.
pub struct Recheck<'a> {
    ledger: &'a ScopedLedger,
    channel: &'a Channel,
    /// Each with its refusal's id, in order of arrival.
    verified: Vec<(i64, PaymentNotice)>,
    checked: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    pub checked: usize,
    pub verified: usize,
    /// How many distinct paid payments the verified callbacks report. A platform's retries count once.
    pub payments: usize,
    pub amount_fen: i64,
}

impl<'a> Recheck<'a> {
    /// Verifies the channel's refused callbacks again, without settling any.
    pub async fn of(
        ledger: &'a ScopedLedger,
        config: &Config,
        game: &Game,
        channel: &'a Channel,
    ) -> Result<Self, LedgerError> {
        let mut recheck = Self {
            ledger,
            channel,
            verified: Vec::new(),
            checked: 0,
        };
        for_each_unsettled(ledger, &game.name, &channel.name, |refusal| {
            let request = Received::from_stored(refusal);
            let Some(request) = request.filter(|it| addressed(config, it).is_some()) else {
                return;
            };
            recheck.checked += 1;
            if let Ok(Verified::Payment { stamped, .. } | Verified::Hint(stamped)) =
                verify(game, channel, &request)
            {
                recheck.verified.push((refusal.id, stamped));
            }
        })
        .await?;
        let by_arrival = |(id, notice): &(i64, PaymentNotice)| (notice.received_at_ms, *id);
        recheck.verified.sort_by_key(by_arrival);
        Ok(recheck)
    }

    pub fn tally(&self) -> Tally {
        let mut amounts = HashMap::new();
        for (_, notice) in self.verified.iter().filter(|(_, notice)| notice.paid) {
            amounts
                .entry(&notice.platform_order_id)
                .or_insert(notice.amount_fen);
        }
        Tally {
            checked: self.checked,
            verified: self.verified.len(),
            payments: amounts.len(),
            amount_fen: amounts.into_values().fold(0, i64::saturating_add),
        }
    }

    /// Settles the verified callbacks. If this stops halfway, another recheck finishes the work and grants nothing
    /// twice.
    pub async fn settle(self, signoff: &Signoff) -> Result<Vec<Outcome>, ActionError> {
        let (ledger, channel) = (self.ledger, self.channel);
        let (ids, notices): (Vec<_>, Vec<_>) = self.verified.into_iter().unzip();
        let first = ids.first().copied();
        ledger
            .review()
            .log_recheck(&channel.game, &channel.name, first, signoff)
            .await?;
        let mut outcomes = Vec::new();
        for (ids, notices) in ids.chunks(BATCH).zip(notices.chunks(BATCH)) {
            outcomes.extend(ledger.actions().settle(notices).await?);
            ledger
                .review()
                .mark_refusals_settled(&channel.game, ids)
                .await?;
        }
        Ok(outcomes)
    }
}

/// Files each refused callback under the channel that its URL names now. It may have arrived before that channel was
/// configured or renamed.
pub async fn refile(ledger: &ScopedLedger, config: &Config) -> Result<(), LedgerError> {
    let mut strays = BTreeMap::<_, Vec<i64>>::new();
    for place in ledger.reports().refusals_by_channel(0).await? {
        let home = config.channel(&place.game, &place.channel);
        if place.unsettled > 0 && home.is_none_or(|(_, channel)| channel.name != place.channel) {
            for_each_unsettled(ledger, &place.game, &place.channel, |refusal| {
                let request = Received::from_stored(refusal);
                if let Some(to) = request.and_then(|it| addressed(config, &it)) {
                    strays
                        .entry((&to.game, &to.name))
                        .or_default()
                        .push(refusal.id);
                }
            })
            .await?;
        }
    }
    for ((game, channel), ids) in strays {
        for ids in ids.chunks(BATCH) {
            ledger.review().refile_refusals(game, channel, ids).await?;
        }
    }
    Ok(())
}

/// The configured channel that `request` is a callback to, if any.
pub fn addressed<'a>(config: &'a Config, request: &Received) -> Option<&'a Channel> {
    let route = Route::of(request.path()).filter(|route| route.endpoint == Endpoint::Callback)?;
    Some(config.channel(&route.game, &route.channel)?.1)
}

async fn for_each_unsettled(
    ledger: &ScopedLedger,
    game: &str,
    channel: &str,
    mut visit: impl FnMut(&RefusedCallback),
) -> Result<(), LedgerError> {
    let mut after = Some(0);
    while let Some(id) = after {
        let refusals = ledger
            .review()
            .unsettled_refusals(game, channel, id, BATCH as u64)
            .await?;
        after = refusals.last().map(|last| last.id);
        refusals.iter().for_each(&mut visit);
    }
    Ok(())
}
