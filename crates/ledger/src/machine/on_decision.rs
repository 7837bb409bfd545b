//! What an operator's decision does to a payment.

use platform_core::Fen;

use super::on_notice::accept;
use super::{Checked, Effect, Known, Step};
use crate::ids::{OrderId, PlayerId, RoleId, ServerId};
use crate::{
    ActionError, HoldReason, NO_SERVER, Order, OrderStatus, Payment, PaymentStatus, Source,
};

#[derive(Clone, Debug)]
pub enum Decision {
    /// Grants a held payment.
    Grant(Recipient),
    /// Takes a grant from its wallet and gives it to another, or to an order.
    Move(Recipient),
    /// Delivers the product of an order that money and a coupon paid together.
    CountCoupon,
    /// Closes a held payment. The player is then owed a refund.
    Reject,
    /// Forgets a settlement file's row, or a grant that another game made too. Any coins go back, with no refund.
    Withdraw,
    /// Records that the platform gave back this much more, or all that was left.
    Refund(Option<Fen>),
    /// Like `Refund`, for money that the player's bank took back.
    Chargeback(Option<Fen>),
}

impl Decision {
    pub fn recipient(&self) -> Option<&Recipient> {
        match self {
            Self::Grant(recipient) | Self::Move(recipient) => Some(recipient),
            _ => None,
        }
    }
}

/// Where an operator wants a payment to go. What is left out is the order's, or else stays as it is.
#[derive(Clone, Debug, Default)]
pub struct Recipient {
    pub player: Option<PlayerId>,
    pub server_id: Option<ServerId>,
    pub role_id: Option<RoleId>,
    pub order_id: Option<OrderId>,
    /// What a coupon paid of the order's price. Only a file's row needs to be told.
    pub coupon: Option<Fen>,
}

impl Recipient {
    /// Whether the payment has all that this names.
    fn has(&self, payment: &Payment, known: &Known) -> bool {
        let (merges, (player, server)) = (known.merges, known.merges.wallet_of(payment));
        (self.player.as_ref()).is_none_or(|named| Some(merges.player(named)) == player)
            && (self.server_id.as_ref()).is_none_or(|named| merges.server(named) == server)
            && (self.role_id.is_none() || self.role_id == payment.role_id)
            && (self.order_id.is_none() || self.order_id == payment.order_id)
    }

    fn covers(&self, order: &Order, payment: &Payment) -> bool {
        let coupon = self.coupon.filter(|_| !payment.is_confirmed());
        payment.net_fen() + coupon.map_or(0, Fen::get) >= order.amount_fen
    }
}

/// `None` if the payment already is as the decision would make it.
pub(crate) fn on_decision(
    payment: &Payment,
    decision: &Decision,
    known: &Known,
) -> Result<Option<Step>, ActionError> {
    use PaymentStatus::{Fulfilled, Held, Rejected, Unpaid};
    let mut step = Step::from(payment.clone());
    match (decision, payment.status) {
        (Decision::Grant(recipient), Fulfilled) if recipient.has(payment, known) => {
            return Ok(None);
        }
        (Decision::Grant(_), Fulfilled) => return Err(ActionError::GrantedElsewhere),
        (Decision::Reject, Rejected) => return Ok(None),
        (Decision::Grant(recipient), Held) => {
            let order = address(&mut step.payment, recipient, known)?;
            step.payment.source = Source::Operator;
            let is_full = order.is_some_and(|order| recipient.covers(order, payment));
            step.grant(order, is_full, known);
        }
        (Decision::Move(recipient), Fulfilled) => {
            let mut moved = payment.clone();
            let order = address(&mut moved, recipient, known)?;
            let order_id = order.map(|order| &order.order_id);
            if known.merges.wallet_of(&moved) == known.merges.wallet_of(payment)
                && order_id == payment.order_id.as_ref()
                && recipient.has(payment, known)
            {
                return Ok(None);
            }
            if let Some(left) = payment.order_id.as_ref().filter(|id| Some(*id) != order_id) {
                step.effects.push(without_this_payment(left, known));
            }
            step.correct(known, |step| {
                step.payment = known.merges.apply(moved);
                let is_full = order.is_some_and(|order| recipient.covers(order, payment));
                step.price(order, is_full, known);
            });
        }
        (Decision::CountCoupon, Fulfilled) if !payment.needs_its_coupon() => return Ok(None),
        (Decision::CountCoupon, Fulfilled) => {
            step.correct(known, |step| step.price(known.order, true, known));
        }
        (Decision::Reject, Held) => step.enter(Rejected, known),
        (Decision::Withdraw, _) if payment.is_withdrawn() => return Ok(None),
        (Decision::Withdraw, Held | Rejected)
            if payment.is_only_filed() && !payment.is_confirmed() =>
        {
            step.payment.refunded_fen = 0;
            step.enter(Unpaid, known);
        }
        (Decision::Withdraw, Fulfilled) if !payment.is_confirmed() || known.has_double => {
            if payment.refunded_fen > 0 {
                return Err(ActionError::PartlyRefunded);
            }
            let left = payment.order_id.as_ref();
            step.effects
                .extend(left.map(|order_id| without_this_payment(order_id, known)));
            step.payment.hold_reason = Some(HoldReason::Withdrawn);
            step.reverse(known);
        }
        (Decision::Withdraw, Held | Rejected | Fulfilled) => return Err(ActionError::NotOnlyFiled),
        (Decision::Refund(part) | Decision::Chargeback(part), status)
            if status != Unpaid && !payment.is_void() =>
        {
            let left = payment.amount_fen - payment.refunded();
            let part = part.map_or(left, Fen::get);
            if part > left {
                return Err(ActionError::RefundTooLarge { left_fen: left });
            }
            if !step.refund_up_to(payment.refunded() + part, known) {
                return Ok(None);
            }
        }
        (_, status) => return Err(ActionError::WrongStatus(status)),
    }
    Ok(Some(step))
}

impl Step {
    /// Makes a conflicting notice, under an id that is free, a payment of its own.
    ///
    /// It is granted, unless it names no player or may be no new money at all. Then it is held, with the reason.
    pub(crate) fn twin(notice: &Checked, known: &Known) -> Result<Self, ActionError> {
        let (mut step, _) = accept(None, notice, known);
        let stays_held = step.payment.player.is_none()
            || (notice.message.test && !notice.message.accept_test)
            || matches!(
                step.payment.hold_reason,
                None | Some(HoldReason::SignatureReused | HoldReason::Denied)
            );
        if !stays_held {
            let grant = Decision::Grant(Recipient::default());
            step = on_decision(&step.payment, &grant, known)?.unwrap_or(step);
        }
        Ok(step)
    }
}

/// Points `payment` at the wallet that `recipient` means, and gives the order that it then pays.
fn address<'a>(
    payment: &mut Payment,
    recipient: &Recipient,
    known: &Known<'a>,
) -> Result<Option<&'a Order>, ActionError> {
    let chosen = match recipient.order_id {
        Some(_) => Some(check_order(payment, recipient, known)?),
        None => None,
    };
    let player = (chosen.map(|order| &order.player))
        .or(recipient.player.as_ref())
        .or(payment.player.as_ref())
        .filter(|player| known.merges.is_of_channel(player, &payment.channel))
        .ok_or(ActionError::NoPlayer)?
        .clone();
    let is_players =
        |order: &&Order| known.merges.player(&order.player) == known.merges.player(&player);
    let players_order = chosen.or(known.order).filter(is_players);
    // A purchase goes with its grant. But an order that an operator only guessed at is not another player's to keep.
    let was_guessed = payment.hold_reason == Some(HoldReason::OnlyInStatement);
    let kept_order = known.order.filter(|order| {
        payment.was_granted() && !was_guessed && payment.order_id.as_ref() == Some(&order.order_id)
    });

    let server_id = (chosen.map(|order| &order.server_id)).or(recipient.server_id.as_ref());
    let server_id = server_id.unwrap_or(&payment.server_id).clone();
    // A role belongs to one player on one server.
    let is_elsewhere = |known_server: &ServerId| {
        payment.was_granted()
            && known_server.as_str() != NO_SERVER
            && known.merges.server(known_server) != known.merges.server(&server_id)
    };
    let is_other_player = known.merges.wallet_of(payment).0 != Some(known.merges.player(&player));
    let role_id = match chosen.is_some() || is_other_player || is_elsewhere(&payment.server_id) {
        true => (players_order.filter(|order| !is_elsewhere(&order.server_id)))
            .and_then(|order| order.role_id.clone()),
        false => payment.role_id.clone(),
    };
    payment.role_id = recipient.role_id.clone().or(role_id);
    payment.server_id = server_id;
    if let Some(coupon) = recipient.coupon.filter(|_| !payment.is_confirmed()) {
        payment.coupon_fen = coupon.get();
    }
    payment.player = Some(player);
    let order = players_order.or(kept_order);
    if payment.reference.is_none() || (was_guessed && payment.reference == payment.order_id) {
        payment.reference = order.map(|order| order.order_id.clone());
    }
    Ok(order)
}

/// The order that an operator chose, if this payment can be the one that paid it.
fn check_order<'a>(
    payment: &Payment,
    recipient: &Recipient,
    known: &Known<'a>,
) -> Result<&'a Order, ActionError> {
    let merges = known.merges;
    let order = known
        .order
        .filter(|order| merges.is_of_channel(&order.player, &payment.channel))
        .ok_or(ActionError::NoSuchOrder)?;
    if payment.is_of_test_platform() && !order.test {
        return Err(ActionError::NotATest);
    }
    let other_player = |player: &PlayerId| merges.player(player) != merges.player(&order.player);
    let other_server = |server: &ServerId| merges.server(server) != merges.server(&order.server_id);
    if recipient.player.as_ref().is_some_and(other_player)
        || recipient.server_id.as_ref().is_some_and(other_server)
    {
        return Err(ActionError::OrderOfOtherWallet);
    }
    // The platform's own choice of order stands, as it does when nobody has to decide.
    let is_own = payment.reference.as_ref() == Some(&order.order_id);
    if !is_own && order.status == OrderStatus::Paid {
        return Err(ActionError::OrderPaid);
    }
    if !is_own && !recipient.covers(order, payment) {
        return Err(ActionError::OrderCostsMore);
    }
    Ok(order)
}

/// An order's status once a grant has been moved away from it, or withdrawn.
fn without_this_payment(order_id: &OrderId, known: &Known) -> Effect {
    let payments = (known.others.iter()).filter(|other| other.order_id.as_ref() == Some(order_id));
    let best = payments
        .map(|other| other.product_id.is_some() || other.net_fen() >= other.ordered_fen)
        .max();
    let status = match best {
        Some(true) => OrderStatus::Paid,
        Some(false) => OrderStatus::Underpaid,
        None => OrderStatus::Unpaid,
    };
    Effect::MarkOrder(order_id.clone(), status)
}
