//! Messages that can't be settled. They are kept whole, with the reason, until an operator retries them.

use std::slice;

use topup_messages::{InboxMessage, Message, PaymentNotice};
use topup_telemetry::metrics;

use crate::actions::Target;
use crate::digest::hex_digest;
use crate::findings::{self, FindingKind, NewFinding};
use crate::rows::Rows;
use crate::timed::Transaction;
use crate::{Acted, Action, ActionError, Actions, Detail, Result, Settling, Signoff, now_ms, sql};

/// What is being parked.
#[derive(Clone, Copy)]
pub enum Unsettled<'a> {
    Notice(&'a PaymentNotice),
    /// A payload that can't be decoded as an inbox message.
    Unreadable(&'a [u8]),
}

pub use crate::tables::parked_messages::Model as ParkedMessage;

/// Ingress puts far fewer notices than this in one message. A larger message is parked whole, since parking its notices
/// one by one could keep a worker busy for minutes.
const MAX_NOTICES: usize = 10_000;

/// The notices in a message from the inbox stream, or the reason to park it.
pub fn read_inbox_message(payload: &[u8]) -> Result<Vec<PaymentNotice>, Detail> {
    let message = InboxMessage::decode(payload)
        .map_err(|error| Detail::not_a_message(&storable(&error.to_string())))?;
    match message.notices.len() {
        0 => Err(Detail::no_notice()),
        1..=MAX_NOTICES => Ok(message.notices),
        _ => Err(Detail::too_many_notices(MAX_NOTICES as i64)),
    }
}

/// A message as a row of `parked_messages`.
pub(crate) struct Parcel {
    pub digest: String,
    pub payload: Vec<u8>,
    game: String,
    channel: String,
    platform_order_id: String,
}

impl Parcel {
    pub fn of(notice: &PaymentNotice) -> Self {
        let notices = vec![notice.clone()];
        Self {
            game: storable(&notice.game),
            channel: storable(&notice.channel),
            platform_order_id: storable(&notice.platform_order_id),
            ..Self::nameless(InboxMessage { notices }.encode_to_vec())
        }
    }

    fn nameless(payload: Vec<u8>) -> Self {
        Self {
            digest: hex_digest(&[&payload]),
            payload,
            game: String::new(),
            channel: String::new(),
            platform_order_id: String::new(),
        }
    }
}

/// Stores those of `parcels` that are not there yet, in order, and gives the id and the game of each.
pub(crate) async fn store(
    txn: &Transaction,
    parcels: &[Parcel],
    reason: &Detail,
) -> Result<Vec<(i64, String)>> {
    let now = now_ms();
    Rows::of(parcels)
        .text("digest", |parcel| &parcel.digest)
        .bytes("payload", |parcel| parcel.payload.clone())
        .text("game", |parcel| &parcel.game)
        .text("channel", |parcel| &parcel.channel)
        .text("platform_order_id", |parcel| &parcel.platform_order_id)
        .text("reason", |_| reason.to_string())
        .int("parked_at", |_| now)
        .insert_returning(
            txn,
            "parked_messages",
            "ON CONFLICT DO NOTHING RETURNING id, game",
        )
        .await
}

/// Raises a finding for the stored message `id`, and commits. No finding is raised if the message has been settled
/// meanwhile.
pub(crate) async fn report(txn: Transaction, id: i64, reason: &Detail) -> Result<()> {
    let explain = "UPDATE parked_messages SET reason = $2 WHERE id = $1 AND settled_at IS NULL
        RETURNING game, channel, platform_order_id";
    let mut explained: Vec<(String, String, String)> =
        sql::tuples(&txn, explain, [id.into(), reason.to_string().into()]).await?;
    let Some((game, channel, platform_order_id)) = explained.pop() else {
        return Ok(txn.commit().await?);
    };
    let finding = NewFinding {
        kind: FindingKind::ParkedMessage,
        subject: id.to_string(),
        game: game.clone(),
        payment_id: None,
        detail: reason.clone(),
    };
    findings::raise(&txn, finding).await?;
    txn.commit().await?;
    metrics::PARKED.inc();
    tracing::error!(
        id,
        game,
        channel,
        platform_order_id,
        %reason, "a message was parked"
    );
    Ok(())
}

/// Marks a message as settled and resolves its finding. `operator` is `None` if an automatic retry settled it.
pub(crate) async fn mark_settled(txn: &Transaction, id: i64, operator: Option<&str>) -> Result<()> {
    let (subject, now) = (id.to_string(), now_ms());
    let mark = "UPDATE parked_messages SET settled_at = $2 WHERE id = $1 AND settled_at IS NULL";
    sql::execute(txn, mark, [id.into(), now.into()]).await?;
    findings::resolve(txn, FindingKind::ParkedMessage, &subject, operator, now).await
}

impl Settling<'_> {
    /// Keeps a message and raises a finding. Parking the same message again changes nothing.
    pub async fn park(self, unsettled: Unsettled<'_>, reason: &Detail) -> Result<()> {
        let parcel = match unsettled {
            Unsettled::Notice(notice) => Parcel::of(notice),
            Unsettled::Unreadable(payload) => Parcel::nameless(payload.to_vec()),
        };
        match self.park_parcel(&parcel, reason).await {
            // The database refused some of the notice's text. Store only the payload, as bytes, and an ASCII reason,
            // which every database accepts.
            Err(error) if error.is_caused_by_data() => {
                let reason = Detail::verbatim(&reason.to_string().escape_default().to_string());
                self.park_parcel(&Parcel::nameless(parcel.payload), &reason)
                    .await
            }
            result => result,
        }
    }

    async fn park_parcel(self, parcel: &Parcel, reason: &Detail) -> Result<()> {
        let txn = self.begin().await?;
        let Some((id, _)) = store(&txn, slice::from_ref(parcel), reason).await?.pop() else {
            return Ok(());
        };
        report(txn, id, reason).await
    }
}

/// Removes NULs and shortens `text`, so that what made a message fail can't also prevent it from being parked.
pub(crate) fn storable(text: &str) -> String {
    text.chars().filter(|c| *c != '\0').take(500).collect()
}

impl Actions<'_> {
    /// Tries to settle a parked message. The attempt is logged, and a message that fails again stays parked.
    pub async fn retry_parked(self, id: i64, signoff: &Signoff) -> Result<Acted, ActionError> {
        signoff.check()?;
        let parked = self.review().parked_message(id).await?;
        let parked = parked.ok_or(ActionError::NotFound)?;
        let ledger = self.game(&parked.game)?.ledger;
        if parked.settled_at.is_some() {
            return Ok(Acted::AlreadyDone);
        }
        // Logged first: money must not move without its line in the audit log, and settling is safe to repeat.
        let subject = id.to_string();
        let txn = ledger.begin().await?;
        let target = Target(&parked.game, &subject, None);
        signoff.log(&txn, Action::RetryParked, target).await?;
        txn.commit().await?;

        let notices = read_inbox_message(&parked.payload).map_err(ActionError::StillUnsettled)?;
        ledger
            .in_turn(&parked.game, || ledger.settling().settle_together(&notices))
            .await?
            .map_err(ActionError::StillUnsettled)?;

        let txn = ledger.begin().await?;
        mark_settled(&txn, id, Some(&signoff.operator)).await?;
        txn.commit().await?;
        Ok(Acted::Done)
    }
}
