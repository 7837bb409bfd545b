//! Plays the `test` platform: makes the notices that a real platform would send, and settles them like any other.

use std::slice;

use platform_core::Fen;
use serde_json::{Value, json};
use topup_config::{Channel, Game};
use topup_messages::{NoticeSource, PaymentNotice, Refund};
use topup_telemetry::trace;

use crate::actions::Target;
use crate::digest::hex_digest;
use crate::ids::or_empty;
use crate::{
    Acted, Action, ActionError, Arrival, Beneficiary, Gift, Order, Outcome, Payment, Signoff,
    TestPlatform, games, payer_of, stamp_amount,
};

impl Order {
    /// Its channel, if that was on the `test` platform at checkout and still is.
    pub fn test_channel<'a>(&self, game: &'a Game) -> Option<&'a Channel> {
        test_channel(game, &self.channel).filter(|_| self.test)
    }
}

impl Payment {
    /// Its channel, if that was on the `test` platform when it was paid and still is.
    pub fn test_channel<'a>(&self, game: &'a Game) -> Option<&'a Channel> {
        test_channel(game, &self.channel).filter(|_| self.is_of_test_platform())
    }
}

fn test_channel<'a>(game: &'a Game, name: &str) -> Option<&'a Channel> {
    let channel: &Channel = game.channel(name)?;
    channel.platform.is_test().then_some(channel)
}

impl TestPlatform<'_> {
    /// Pays a test order. Repeated calls with the same `key` make one payment. Each call without a key makes a new one.
    pub async fn pay(
        self,
        game: &Game,
        order_id: &str,
        amount: Fen,
        key: Option<&str>,
        signoff: Option<&Signoff>,
    ) -> Result<(Acted, Payment), ActionError> {
        let order = self.orders().get(order_id).await?;
        let order = order.ok_or(ActionError::NotFound)?;
        let channel = order.test_channel(game).ok_or(ActionError::NotATest)?;
        let key = key.map_or_else(|| rand::random::<u128>().to_string(), str::to_owned);
        let parts = [&*game.name, order_id, &key].map(str::as_bytes);
        let id = format!("test_{}", &hex_digest(&parts)[..20]);
        match self.payments().get(&channel.name, &id).await? {
            Some(made) if made.amount_fen == amount.into() => {
                return Ok((Acted::AlreadyDone, made));
            }
            Some(_) => return Err(ActionError::KeyReused),
            None => {}
        }

        let payer = payer_of(&order.channel, &order.player).unwrap_or_default();
        let said = json!({"order_id": order_id, "amount_fen": amount.get()});
        let notice = PaymentNotice {
            reference: order_id.to_owned(),
            payer: payer.to_owned(),
            ..stamp(game, channel, &id, amount, &said)?
        };
        let subject = format!("{order_id} ¥{}", amount.yuan());
        let target = Target(&game.name, &subject, None);
        let packed = order.coins.map_or(0, |coins| coins.count());
        let gift = Gift {
            game: game.name.clone(),
            payment_id: None,
            worth_fen: amount
                .get()
                .max(packed.saturating_mul(100) / game.coins_per_yuan.max(1)),
            coins: None,
            to: Beneficiary::Wallet {
                player: order.player.to_string(),
                server_id: order.server_id.to_string(),
                product_id: (order.amount_fen <= amount.into()).then(|| order.product_id.into()),
            },
        };
        self.log(signoff, Action::TestPay, target, Some(gift))
            .await?;
        self.hear(&notice).await
    }

    /// Reports that `total` of a test payment has gone back so far, or all of it.
    pub async fn refund(
        self,
        game: &Game,
        payment: &Payment,
        total: Option<Fen>,
        signoff: Option<&Signoff>,
    ) -> Result<(Acted, Payment), ActionError> {
        let channel = payment.test_channel(game).ok_or(ActionError::NotATest)?;
        let paid = payment.amount_fen.to_fen();
        let total = total.unwrap_or(paid);
        if total > paid {
            let paid_fen = paid.get();
            return Err(ActionError::MoreThanPaid { paid_fen });
        }
        if total <= payment.refunded().to_fen() {
            return Ok((Acted::AlreadyDone, payment.clone()));
        }

        let (id, total_fen) = (payment.reported_id(), total.get());
        let said = json!({"refunded_fen": total_fen});
        let notice = PaymentNotice {
            paid: false,
            refund: Some(Refund {
                total_fen,
                ..Refund::default()
            }),
            reference: or_empty(&payment.reference).to_owned(),
            payer: or_empty(&payment.payer).to_owned(),
            ..stamp(game, channel, id, paid, &said)?
        };
        let subject = format!("{id} ¥{}", total.yuan());
        let target = Target(&game.name, &subject, Some(payment.id));
        self.log(signoff, Action::TestRefund, target, None).await?;
        self.hear(&notice).await
    }

    /// Logs an operator's action, and checks `gift` against the approval limit. This comes before settling, which is
    /// safe to repeat.
    async fn log(
        self,
        signoff: Option<&Signoff>,
        action: Action,
        target: Target<'_>,
        gift: Option<Gift>,
    ) -> Result<(), ActionError> {
        let Some(signoff) = signoff else {
            return Ok(());
        };
        let attempt = || async {
            let txn = self.ledger.begin().await?;
            games::lock(&txn, self.game).await?;
            let is_new = signoff.log(&txn, action, target).await?;
            if let Some(gift) = gift.clone().filter(|_| is_new) {
                signoff.authorize(&txn, gift).await?;
            }
            Ok(txn.commit().await?)
        };
        self.ledger.in_turn(self.game, attempt).await
    }

    /// Settles a test notice. If the ledger can't take it, the caller gets an error. It is not parked as a real notice
    /// would be, since no money depends on it.
    async fn hear(self, notice: &PaymentNotice) -> Result<(Acted, Payment), ActionError> {
        let settle = || {
            self.ledger
                .settling()
                .settle_together(slice::from_ref(notice))
        };
        let acted = match self.ledger.in_turn(&notice.game, settle).await?.as_deref() {
            Ok([Outcome::Duplicate]) => Acted::AlreadyDone,
            Ok([Outcome::Conflict]) => return Err(ActionError::KeyReused),
            Ok(_) => Acted::Done,
            // The amount must be the cause, since the rest of the notice comes from rows that the ledger already has.
            Err(reason) => {
                tracing::warn!(%reason, "the ledger refused a test payment");
                return Err(ActionError::TooManyCoins);
            }
        };
        let id = &notice.platform_order_id;
        let payment = self.payments().get(&notice.channel, id).await?;
        Ok((acted, payment.ok_or(ActionError::NotFound)?))
    }
}

fn stamp(
    game: &Game,
    channel: &Channel,
    id: &str,
    amount: Fen,
    said: &Value,
) -> Result<PaymentNotice, ActionError> {
    let arrival = Arrival {
        source: NoticeSource::Callback,
        raw: said.to_string(),
        traceparent: trace::traceparent(&tracing::Span::current()),
    };
    game.coins_for(amount).ok_or(ActionError::TooManyCoins)?;
    Ok(stamp_amount(game, channel, id, amount, arrival))
}
