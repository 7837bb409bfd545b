//! What operators can do to a payment. It goes through the same books as a notice does, under the same lock.

use topup_telemetry::trace;

use super::{load, post};
use crate::actions::Target;
use crate::player::{NO_SERVER, payer_of};
use crate::{Acted, Action, ActionError, Ledger, PaymentStatus, Signoff, Source};

/// The wallet that an operator chose for a held payment.
#[derive(Clone, Debug)]
pub struct Recipient {
    pub player: String,
    pub server_id: String,
}

#[derive(Clone, Copy)]
enum Decision<'a> {
    Grant(Option<&'a Recipient>),
    Reject,
    Reverse(Action),
}

impl Ledger {
    /// Grants a held payment, to its own player unless `recipient` names another.
    pub async fn grant_held(
        &self,
        payment_id: i64,
        recipient: Option<&Recipient>,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.decide(payment_id, Decision::Grant(recipient), signoff)
            .await
    }

    /// Rejects a held payment for good. 4399 refunds the player when it next asks about the order.
    pub async fn reject_held(
        &self,
        payment_id: i64,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.decide(payment_id, Decision::Reject, signoff).await
    }

    /// Takes back a refunded payment's coins, even if that leaves the wallet below zero.
    pub async fn record_refund(
        &self,
        payment_id: i64,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.decide(payment_id, Decision::Reverse(Action::Refund), signoff)
            .await
    }

    /// Like [`Ledger::record_refund`], for money that the player's bank took back.
    pub async fn record_chargeback(
        &self,
        payment_id: i64,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        self.decide(payment_id, Decision::Reverse(Action::Chargeback), signoff)
            .await
    }

    async fn decide(
        &self,
        payment_id: i64,
        decision: Decision<'_>,
        signoff: &Signoff,
    ) -> Result<Acted, ActionError> {
        use PaymentStatus::{Fulfilled, Held, Rejected, Reversed};
        let (action, from, to) = match decision {
            Decision::Grant(_) => (Action::Grant, Held, Fulfilled),
            Decision::Reject => (Action::Reject, Held, Rejected),
            Decision::Reverse(action) => (action, Fulfilled, Reversed),
        };
        signoff.check()?;
        let traceparent = trace::traceparent(&tracing::Span::current());
        let seen = self
            .payment_by_id(payment_id)
            .await?
            .ok_or(ActionError::NotFound)?;
        let key = (&*seen.game, &*seen.channel, &*seen.platform_order_id);
        let order_key = (&*seen.game, &*seen.order_id);

        let txn = self.begin().await?;
        let mut books = load::load(&txn, [key].into(), [order_key].into()).await?;
        books.operator = Some(&signoff.operator);
        let slot = *books.slots.get(&key).ok_or(ActionError::NotFound)?;
        let payment = &mut books.payments[slot].payment;

        let target = Target {
            subject: &seen.platform_order_id,
            game: &seen.game,
            payment_id: Some(payment_id),
        };
        if payment.status == to {
            return Ok(Acted::AlreadyDone);
        }
        if payment.status != from {
            return Err(ActionError::WrongStatus(payment.status));
        }
        if *payment != seen {
            return Err(ActionError::ChangedMeanwhile);
        }
        if !signoff.log(&txn, action, target).await? {
            return Ok(Acted::AlreadyDone);
        }

        match decision {
            Decision::Grant(recipient) => {
                if let Some(Recipient { player, server_id }) = recipient {
                    if *player != payment.player {
                        let order = books.orders.get(&order_key).map(|tracked| &tracked.order);
                        let own_order = order.filter(|order| order.player == *player);
                        payment.role_id = own_order
                            .map(|order| order.role_id.clone())
                            .unwrap_or_default();
                    }
                    payment.player.clone_from(player);
                    payment.server_id = if server_id.is_empty() {
                        NO_SERVER
                    } else {
                        server_id
                    }
                    .to_owned();
                }
                payer_of(&payment.channel, &payment.player).ok_or(ActionError::NoPlayer)?;
                payment.source = Source::Operator;
                books.fulfil(slot, order_key, &traceparent);
            }
            Decision::Reject => {
                books.payments[slot].change(Rejected, books.now);
            }
            Decision::Reverse(_) => books.reverse(slot, &traceparent),
        }
        post::post(&txn, books).await?;
        txn.commit().await?;
        Ok(Acted::Done)
    }
}
