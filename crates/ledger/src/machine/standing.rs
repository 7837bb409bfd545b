//! How to answer a platform's order query about a payment. The answer "no such order" can make it refund the player.

use super::Family;
use crate::accounts::Kinship;
use crate::{Money, Payment};

#[derive(Debug)]
pub enum Standing {
    /// The platform's account has this payment, and the platform is not to refund it.
    Known(Box<Payment>),
    /// The payment is not on record, or was rejected and never refunded. Answer "no such order" only after
    /// [`crate::OrderQuery::deny`] has recorded that answer.
    Deniable(Option<Box<Payment>>),
    /// No safe answer is known yet. For example, a notice of the payment is still unsettled, or the payment may be on
    /// record under an earlier name of this channel.
    Unsure,
}

impl Family<'_> {
    pub fn standing(&self, platform: &str) -> Standing {
        let on_record = |kinship| {
            let payments = self.namesakes(kinship).map(|(_, payment)| payment);
            payments.filter(|payment| !payment.is_withdrawn())
        };
        let is_refundable =
            |payment: &Payment| payment.is_refund_owed() && payment.refunded_fen == Money::ZERO;
        // Several payments may share the id. Prefer one that must not be refunded, then a delivered one, then the
        // latest.
        let own = on_record(Kinship::SameAccount)
            .max_by_key(|p| (!is_refundable(p), p.is_delivered(), p.created_at));
        match own.cloned().map(Box::new) {
            Some(payment) if !is_refundable(&payment) => Standing::Known(payment),
            _ if on_record(Kinship::Unknown).any(|other| other.platform == platform) => {
                Standing::Unsure
            }
            rejected => Standing::Deniable(rejected),
        }
    }
}
