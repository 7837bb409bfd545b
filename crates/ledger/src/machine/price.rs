//! What a payment buys.

use super::{Effect, Known, Step};
use crate::{Coins, Flag, Money, Order, OrderStatus, Payment};

impl Step {
    /// Sets the payment's order, product, coins and flag for the wallet that it now names.
    ///
    /// With `counts_as_full`, an operator vouches that it covers the order's price.
    pub(super) fn price(&mut self, order: Option<&Order>, counts_as_full: bool, known: &Known) {
        let payment = &mut self.payment;
        let order_id = order.map(|order| order.order_id.clone());
        let paid_it_before = payment.was_granted() && payment.order_id == order_id;
        let (had_product, old_flag) = (payment.product_id.take().is_some(), payment.flag.take());
        payment.coins = payment.rate_coins.take().unwrap_or(payment.coins);
        payment.order_id = order_id;
        payment.ordered_fen = order.map_or(Money::ZERO, |order| order.amount_fen);
        payment.once = None;
        let Some(order) = order else { return };

        let is_full = payment.worth() >= order.amount_fen
            || counts_as_full
            || (paid_it_before && had_product);
        let is_second = match paid_it_before {
            true => old_flag == Some(Flag::SecondPayment),
            false => order.status == OrderStatus::Paid,
        };
        let is_honoured = is_full && !has_used_key(payment, order, known);
        if is_honoured {
            payment.product_id = Some(order.product_id.clone());
            payment.once.clone_from(&order.once);
        }
        // Price the whole amount here. `net_coins` later deducts the share that was refunded.
        if let Some(coins) =
            coins_by_terms(payment.amount_fen.max(payment.worth()), order, is_honoured)
        {
            payment.rate_coins = Some(std::mem::replace(&mut payment.coins, coins));
        }
        payment.flag = match is_second {
            true => Some(Flag::SecondPayment),
            false => (is_full && !is_honoured).then_some(Flag::OnceUsed),
        };
        let status = match is_full || order.status == OrderStatus::Paid {
            true => OrderStatus::Paid,
            false => OrderStatus::Underpaid,
        };
        self.effects
            .push(Effect::MarkOrder(order.order_id.clone(), status));
    }
}

/// Whether another grant has used the order's `once` key in this wallet, or in a wallet that was merged into it.
fn has_used_key(payment: &Payment, order: &Order, known: &Known) -> bool {
    let wallet = known.merges.wallet_of(payment);
    let holds_it =
        |other: &Payment| other.once == order.once && known.merges.wallet_of(other) == wallet;
    order.once.is_some() && known.grants_beside(payment).any(holds_it)
}

/// The coins for `paid` under the order's own terms. `None` if it has none, so that the game's rate and bonus apply.
fn coins_by_terms(paid: Money, order: &Order, is_honoured: bool) -> Option<Coins> {
    let rate = i128::from(order.coins_per_yuan?);
    // An overflow gives `i64::MAX`. The database refuses a balance that large, so it is never granted.
    let plain = |money: Money| {
        Coins(i64::try_from(i128::from(money.fen()) * rate / 100).unwrap_or(i64::MAX))
    };
    match is_honoured {
        true => Some(plain((paid - order.amount_fen).max(Money::ZERO)) + order.coins?),
        false => Some(plain(paid)),
    }
}
