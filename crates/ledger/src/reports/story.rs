//! Everything on record about one payment.

use sea_orm::FromQueryResult;
use topup_messages::Envelope;

use crate::{
    EntryKind, EventType, Finding, Ledger, LoggedAction, Order, Payment, Result, StoredNotice, sql,
};

/// One side of a transfer.
#[derive(Clone, Debug, FromQueryResult)]
pub struct Entry {
    pub kind: EntryKind,
    pub account: String,
    pub coins: i64,
    /// For the wallet's side.
    pub balance: Option<i64>,
    pub created_at: i64,
}

pub struct PaymentStory {
    pub payment: Payment,
    pub order: Option<Order>,
    /// The first [`PaymentStory::MAX_NOTICES`] of `notice_count`.
    pub notices: Vec<StoredNotice>,
    pub notice_count: i64,
    pub entries: Vec<Entry>,
    pub events: Vec<(EventType, Envelope)>,
    pub findings: Vec<Finding>,
    pub actions: Vec<LoggedAction>,
}

impl PaymentStory {
    pub const MAX_NOTICES: i64 = 100;
}

impl Ledger {
    pub async fn payment_story(&self, id: i64) -> Result<Option<PaymentStory>> {
        let Some(payment) = self.payment_by_id(id).await? else {
            return Ok(None);
        };
        let mut events = Vec::new();
        for event_type in [EventType::Fulfilled, EventType::Reversed] {
            let event = self.event(&payment.event_id(event_type)).await?;
            events.extend(event.map(|event| (event_type, event)));
        }
        let notice_count = "SELECT count(*) FROM notices WHERE payment_id = $1";
        let entries = "SELECT * FROM ledger_entries WHERE transfer_id = $1 AND kind <> 'spend' ORDER BY kind, account";
        let findings = "SELECT * FROM findings WHERE payment_id = $1 ORDER BY id LIMIT 100";
        let actions = "SELECT * FROM operator_actions WHERE payment_id = $1 ORDER BY id LIMIT 100";
        Ok(Some(PaymentStory {
            order: self.order(&payment.game, &payment.order_id).await?,
            notices: self.notices(id, PaymentStory::MAX_NOTICES).await?,
            notice_count: sql::tuples(&self.reader, notice_count, [id.into()])
                .await?
                .pop()
                .unwrap_or(0),
            entries: sql::models(&self.reader, entries, [id.into()]).await?,
            findings: sql::models(&self.reader, findings, [id.into()]).await?,
            actions: sql::models(&self.reader, actions, [id.into()]).await?,
            events,
            payment,
        }))
    }
}
