//! Refunds that a platform reports one at a time. The state machine takes only totals, so they are added up here.

use topup_messages::{PaymentNotice, Refund};

use crate::claims::Claim;
use crate::rows::Rows;
use crate::tables::refund_parts::Model as Part;
use crate::timed::Transaction;
use crate::{Detail, Money, Payment, Result};

#[derive(Default)]
pub(super) struct RefundParts {
    parts: Vec<Part>,
    /// How many of `parts`, from the start, are already in the database.
    stored: usize,
}

impl Part {
    /// `None` unless the claim is a refund that has an id.
    pub(super) fn of(claim: &Claim, refund: Option<&Refund>) -> Option<Self> {
        let refund = refund.filter(|refund| !refund.id.is_empty())?;
        Some(Self {
            platform_order_id: claim.platform_order_id.clone(),
            game: claim.game.clone(),
            channel: claim.channel.clone(),
            refund_id: refund.id.clone(),
            amount_fen: claim.refunded_fen,
            is_part: refund.is_part,
        })
    }
}

impl RefundParts {
    pub async fn load(txn: &Transaction, notices: &[PaymentNotice]) -> Result<Self> {
        let refunds = notices.iter().filter(|notice| notice.refund.is_some());
        let ids =
            std::collections::BTreeSet::from_iter(refunds.map(|notice| &notice.platform_order_id));
        let parts: Vec<Part> = Rows::of(&Vec::from_iter(ids))
            .text("platform_order_id", |id| *id)
            .find(txn, "refund_parts")
            .await?;
        Ok(Self {
            stored: parts.len(),
            parts,
        })
    }

    /// The recorded refunds of the same payment as `new` that have the same `is_part`.
    fn like<'a>(&'a self, new: &'a Part) -> impl Iterator<Item = &'a Part> {
        self.parts.iter().filter(|old| {
            (&old.platform_order_id, &old.game, &old.channel, old.is_part)
                == (&new.platform_order_id, &new.game, &new.channel, new.is_part)
        })
    }

    fn has(&self, new: &Part) -> bool {
        self.like(new).any(|old| old.refund_id == new.refund_id)
    }

    fn sum_with(&self, new: &Part) -> Money {
        let parts = self.like(new).chain((!self.has(new)).then_some(new));
        let sum = parts.fold(0_i64, |sum, part| sum.saturating_add(part.amount_fen.fen()));
        Money(sum.min(platform_core::Fen::MAX.get()))
    }

    /// All that has gone back so far, once `new` is counted.
    pub fn total_with(&self, new: &Part) -> Money {
        match new.is_part {
            true => self.sum_with(new),
            false => new.amount_fen,
        }
    }

    /// Records a refund that has been applied to `payment`. Some platforms don't say whether a refund's amount is a
    /// running total or a further part. It is taken as a total, and this returns a warning for an operator if adding up
    /// the amounts would refund more.
    pub fn keep(&mut self, new: Part, payment: &Payment) -> Option<Detail> {
        if self.has(&new) {
            return None;
        }
        let (count, sum) = (self.like(&new).count() + 1, self.sum_with(&new));
        let counted = payment.refunded().max(payment.refunded_fen);
        let has_more_to_refund = !payment.has_money() || counted < payment.amount_fen;
        let is_unclear = !new.is_part && sum > counted && has_more_to_refund;
        self.parts.push(new);
        is_unclear.then(|| {
            let [sum, counted] = [sum, counted].map(|money| money.to_fen().yuan());
            Detail::refunds_may_add_up(count as i64, &sum, &counted)
        })
    }

    pub async fn post(&self, txn: &Transaction) -> Result<()> {
        let new = Vec::from_iter(&self.parts[self.stored..]);
        (Rows::models(&new, None).insert(txn, "refund_parts", "ON CONFLICT DO NOTHING")).await
    }
}
