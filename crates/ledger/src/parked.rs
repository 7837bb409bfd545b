//! Messages that can't be settled. They are kept whole, with the reason, until an operator retries them.

use sea_orm::FromQueryResult;
use topup_messages::{InboxMessage, Message, PaymentNotice};
use topup_telemetry::metrics;

use crate::actions::Target;
use crate::digest::hex_digest;
use crate::findings::{self, FindingKind, NewFinding};
use crate::{Acted, Action, ActionError, Detail, Ledger, Result, Signoff, now_ms, sql};

/// What is being parked.
#[derive(Clone, Copy)]
pub enum Unsettled<'a> {
    Notice(&'a PaymentNotice),
    /// A payload that is no inbox message.
    Unreadable(&'a [u8]),
}

#[derive(Clone, Debug, FromQueryResult)]
pub struct ParkedMessage {
    pub id: i64,
    /// Empty, like the next two, if the message could not be read.
    pub game: String,
    pub channel: String,
    pub platform_order_id: String,
    /// As it would be on the inbox stream.
    pub payload: Vec<u8>,
    pub reason: String,
    pub parked_at: i64,
    pub settled_at: Option<i64>,
}

/// The notices in a message from the inbox stream, or the reason to park it.
pub fn read_inbox_message(payload: &[u8]) -> Result<Vec<PaymentNotice>, String> {
    match InboxMessage::decode(payload) {
        Ok(message) if message.notices.is_empty() => Err("the message holds no notice".into()),
        Ok(message) => Ok(message.notices),
        Err(error) => Err(format!(
            "the message is not a topup.v1.InboxMessage: {error}"
        )),
    }
}

impl Ledger {
    /// Keeps a message and raises a finding. Parking the same message again changes nothing.
    pub async fn park(&self, unsettled: Unsettled<'_>, reason: &str) -> Result<()> {
        let (payload, key) = match unsettled {
            Unsettled::Notice(notice) => (
                InboxMessage {
                    notices: vec![notice.clone()],
                }
                .encode_to_vec(),
                [&notice.game, &notice.channel, &notice.platform_order_id].map(|id| storable(id)),
            ),
            Unsettled::Unreadable(payload) => (payload.to_vec(), Default::default()),
        };
        let ([game, channel, platform_order_id], reason, now) = (key, storable(reason), now_ms());
        let insert = "INSERT INTO parked_messages (digest, payload, game, channel, platform_order_id, reason, parked_at)
            VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING RETURNING id";
        let values = [
            hex_digest(&[&payload]).into(),
            payload.into(),
            (&game).into(),
            (&channel).into(),
            (&platform_order_id).into(),
            (&reason).into(),
            now.into(),
        ];
        let txn = self.begin().await?;
        let Some(id) = sql::tuples::<i64>(&txn, insert, values).await?.pop() else {
            return Ok(());
        };
        let finding = NewFinding {
            kind: FindingKind::ParkedMessage,
            subject: id.to_string(),
            game: game.clone(),
            payment_id: None,
            detail: Detail::parked(&reason),
        };
        findings::raise(&txn, &[finding], now).await?;
        txn.commit().await?;
        metrics::PARKED.inc();
        tracing::error!(
            id,
            game,
            channel,
            platform_order_id,
            reason,
            "a message was parked"
        );
        Ok(())
    }

    pub async fn parked_message(&self, id: i64) -> Result<Option<ParkedMessage>> {
        Ok(sql::models(
            &self.reader,
            "SELECT * FROM parked_messages WHERE id = $1",
            [id.into()],
        )
        .await?
        .pop())
    }

    /// Whether a notice of this payment may be among the parked messages. One that can't be read may be any payment's,
    /// until an operator dismisses its finding.
    pub async fn may_be_parked(
        &self,
        game: &str,
        channel: &str,
        platform_order_id: &str,
    ) -> Result<bool> {
        let query = "SELECT id FROM parked_messages
                WHERE settled_at IS NULL AND platform_order_id = $1 AND game = $2 AND channel = $3
            UNION ALL SELECT id FROM findings WHERE resolved_at IS NULL AND kind = 'parked_message' AND game = ''
            LIMIT 1";
        let key = [platform_order_id.into(), game.into(), channel.into()];
        Ok(!sql::tuples::<i64>(&self.reader, query, key)
            .await?
            .is_empty())
    }

    /// Tries to settle a parked message. The attempt is logged, and a message that fails again stays parked.
    pub async fn retry_parked(&self, id: i64, signoff: &Signoff) -> Result<Acted, ActionError> {
        signoff.check()?;
        let parked = self
            .parked_message(id)
            .await?
            .ok_or(ActionError::NotFound)?;
        if parked.settled_at.is_some() {
            return Ok(Acted::AlreadyDone);
        }
        // Logged first: money must not move without its line in the audit log, and settling is safe to repeat.
        let subject = id.to_string();
        let txn = self.begin().await?;
        signoff
            .log(
                &txn,
                Action::RetryParked,
                Target {
                    subject: &subject,
                    game: &parked.game,
                    payment_id: None,
                },
            )
            .await?;
        txn.commit().await?;

        let notices = read_inbox_message(&parked.payload).map_err(ActionError::StillUnsettled)?;
        self.settle_together(&notices)
            .await?
            .map_err(ActionError::StillUnsettled)?;

        let now = now_ms();
        let txn = self.begin().await?;
        sql::execute(
            &txn,
            "UPDATE parked_messages SET settled_at = $2 WHERE id = $1",
            [id.into(), now.into()],
        )
        .await?;
        findings::resolve(
            &txn,
            FindingKind::ParkedMessage,
            &subject,
            Some(&signoff.operator),
            now,
        )
        .await?;
        txn.commit().await?;
        Ok(Acted::Done)
    }
}

/// Whatever made a message unfit for the ledger must not also keep it from being parked.
fn storable(text: &str) -> String {
    text.chars().filter(|c| *c != '\0').take(500).collect()
}
