//! What a callback, a poll or a settlement file's row does to a payment.

use platform_core::Fen;

use super::notice::Says;
use super::{Checked, Known, Outcome, Recipient, Step};
use crate::player::{NO_SERVER, payer_of, player_id};
use crate::{HoldReason, Order, Payment, PaymentStatus, Source};

pub(crate) fn on_notice(
    payment: Option<&Payment>,
    notice: &Checked,
    known: &Known,
) -> (Step, Outcome) {
    match (notice.says, payment) {
        (Says::Unpaid, Some(payment)) => (Step::from(payment.clone()), Outcome::Duplicate),
        (Says::Unpaid, None) => (Step::from(describe(notice, known)), Outcome::Unpaid),
        (Says::Refunded { total_fen }, _) => refund(payment, total_fen, notice, known),
        (Says::Paid, Some(payment)) if !gives_way(payment, notice, known) => {
            compare(payment, notice, known)
        }
        (Says::Paid, earlier) => accept(earlier, notice, known),
    }
}

/// Whether a paid notice replaces what is on record, rather than repeats or contradicts it.
fn gives_way(payment: &Payment, notice: &Checked, known: &Known) -> bool {
    let from_platform = notice.source != Source::Statement;
    let is_undecided = payment.status == PaymentStatus::Held || payment.is_refund_owed();
    // A platform that calls again after hearing -1 has not refunded the player.
    let outlives_denial = payment.status == PaymentStatus::Held
        && payment.hold_reason == Some(HoldReason::Denied)
        && notice.is_about(payment)
        && !was_denied(notice, known);
    payment.status == PaymentStatus::Unpaid
        || (from_platform && is_undecided && payment.is_only_filed())
        || (from_platform && outlives_denial)
}

/// Takes a paid notice as the payment's description, and grants or holds it.
pub(super) fn accept(
    earlier: Option<&Payment>,
    notice: &Checked,
    known: &Known,
) -> (Step, Outcome) {
    let mut step = Step::from(describe(notice, known));
    if let Some(earlier) = earlier {
        inherit(&mut step.payment, earlier);
    }
    let outcome = if step.payment.net_fen() == 0 {
        step.enter(PaymentStatus::Rejected, known);
        Outcome::Refunded
    } else if let Some(reason) = doubt(earlier, notice, known) {
        step.hold(reason, known);
        Outcome::Held
    } else {
        step.grant(known.order, false, known);
        Outcome::Granted
    };
    (step, outcome)
}

/// Why a paid notice can't be granted safely, if it can't.
fn doubt(earlier: Option<&Payment>, notice: &Checked, known: &Known) -> Option<HoldReason> {
    let was_rejected = earlier.is_some_and(|payment| payment.status == PaymentStatus::Rejected);
    let needs_order = notice.message.require_order || notice.payer.is_none();
    let wrong_amount = |order: &Order| order.amount_fen != notice.message.amount_fen;
    let doubts = [
        (HoldReason::Lookalike, known.has_lookalike),
        (
            HoldReason::OnlyInStatement,
            notice.source == Source::Statement,
        ),
        (HoldReason::SignatureReused, known.signature_reused),
        (HoldReason::Denied, was_denied(notice, known)),
        (HoldReason::RejectedBefore, was_rejected),
        (
            HoldReason::TestPayment,
            notice.message.test && !notice.message.accept_test,
        ),
        (HoldReason::NoOrder, known.order.is_none() && needs_order),
        (
            HoldReason::PayerDiffers,
            known.order.is_some() && own_order(notice, known).is_none(),
        ),
        (
            HoldReason::AmountDiffers,
            notice.rules.amount_must_match && known.order.is_some_and(wrong_amount),
        ),
    ];
    doubts
        .into_iter()
        .find_map(|(reason, holds)| holds.then_some(reason))
}

fn was_denied(notice: &Checked, known: &Known) -> bool {
    known.denied_at >= Some(notice.message.received_at_ms)
}

/// Checks a paid notice against a payment that has been decided.
fn compare(payment: &Payment, notice: &Checked, known: &Known) -> (Step, Outcome) {
    let mut step = Step::from(payment.clone());
    // Two games share an account by design or by a pasted key, and only a person can tell which.
    if !notice.is_about(payment) || payment.game != notice.message.game {
        return (step, Outcome::Conflict);
    }
    if payment.is_confirmed() || notice.source == Source::Statement {
        return (step, Outcome::Duplicate);
    }
    // An operator decided on a file's word. The platform now shows whether the wallet and the order were right.
    let told = describe(notice, known);
    let (chosen, meant) = (
        known.merges.apply(payment.clone()),
        known.merges.apply(told.clone()),
    );
    let fits = (meant.player.is_none() || meant.player == chosen.player)
        && (*meant.server_id == *NO_SERVER || meant.server_id == chosen.server_id)
        && own_order(notice, known).is_none_or(|_| meant.order_id == chosen.order_id);
    // The refund may only have undone a wrong guess, which leaves the real payer with nothing.
    if !fits && payment.status == PaymentStatus::Reversed {
        return (step, Outcome::Conflict);
    }
    (step.payment.payer, step.payment.cash_fen) = (told.payer, told.cash_fen);
    match fits || payment.status != PaymentStatus::Fulfilled {
        true => (step, Outcome::Duplicate),
        false => (step, Outcome::Conflict),
    }
}

/// Whether `payment` is the grant of a conflicting notice's money, so that granting the notice can at most move it.
pub(crate) fn stands_for(payment: &Payment, notice: &Checked) -> bool {
    let is_undone_guess = payment.status == PaymentStatus::Reversed
        && !payment.is_confirmed()
        && notice.source != Source::Statement;
    notice.is_about(payment) && payment.game == notice.message.game && !is_undone_guess
}

/// Where a notice's grant would have gone, had it come first.
pub(crate) fn recipient_meant_by(notice: &Checked, known: &Known) -> Recipient {
    let told = describe(notice, known);
    match own_order(notice, known) {
        Some(_) => Recipient {
            order_id: told.order_id,
            ..Recipient::default()
        },
        None => Recipient {
            player: told.player,
            server_id: Some(told.server_id).filter(|id| id.as_str() != NO_SERVER),
            role_id: told.role_id,
            ..Recipient::default()
        },
    }
}

fn refund(
    payment: Option<&Payment>,
    total_fen: Option<i64>,
    notice: &Checked,
    known: &Known,
) -> (Step, Outcome) {
    let total_fen = total_fen.unwrap_or(Fen::MAX.get());
    let mut step = Step::from(payment.cloned().unwrap_or_else(|| describe(notice, known)));
    let is_strangers = step.payment.game != notice.message.game
        && notice.payer.is_some()
        && notice.payer != step.payment.payer;
    let is_doubtful = known.signature_reused || step.payment.test != notice.message.test;
    let outcome = if is_doubtful || is_strangers {
        Outcome::Conflict
    } else if step.payment.status == PaymentStatus::Unpaid {
        // The refund has overtaken its payment, and waits for it here.
        step.payment.refunded_fen = step.payment.refunded_fen.max(total_fen);
        Outcome::Refunded
    } else if step.refund_up_to(total_fen, known) {
        Outcome::Refunded
    } else {
        Outcome::Duplicate
    };
    (step, outcome)
}

/// The order that the notice names, unless it is someone else's.
fn own_order<'a>(notice: &Checked, known: &Known<'a>) -> Option<&'a Order> {
    known.order.filter(|order| {
        let is_payers = |payer| payer_of(&order.channel, &order.player) == Some(payer);
        order.channel == notice.channel
            && (notice.rules.payer_may_differ || notice.payer.as_deref().is_none_or(is_payers))
    })
}

/// The payment as this notice alone describes it, still unpaid.
fn describe(notice: &Checked, known: &Known) -> Payment {
    let (message, own_order) = (notice.message, own_order(notice, known));
    let payers_id = |payer| player_id(&notice.channel, payer).into();
    // The order came from the game's backend, and the callback's values through the player's browser.
    let mut servers = [
        known.order.map(|order| &order.server_id),
        notice.server_id.as_ref(),
    ];
    if own_order.is_none() {
        servers.reverse();
    }
    let server_id = servers
        .into_iter()
        .flatten()
        .find(|id| id.as_str() != NO_SERVER);
    Payment {
        id: 0,
        game: message.game.clone(),
        channel: notice.channel.clone(),
        platform: message.platform.clone(),
        platform_order_id: notice.platform_order_id.clone(),
        reused_id: notice.reused_id.clone(),
        reference: notice.reference.clone(),
        order_id: known.order.map(|order| order.order_id.clone()),
        payer: notice.payer.clone(),
        player: (own_order.map(|order| order.player.clone()))
            .or_else(|| notice.payer.as_deref().map(payers_id)),
        server_id: server_id.cloned().unwrap_or_else(|| NO_SERVER.into()),
        role_id: (own_order.and_then(|order| order.role_id.clone()))
            .or_else(|| notice.role_id.clone()),
        product_id: None,
        once: None,
        amount_fen: message.amount_fen,
        cash_fen: notice.cash_fen,
        coupon_fen: message.coupon_fen,
        ordered_fen: known.order.map_or(0, |order| order.amount_fen),
        refunded_fen: 0,
        coins: message.coins,
        rate_coins: None,
        status: PaymentStatus::Unpaid,
        revision: 0,
        hold_reason: None,
        flag: None,
        test: message.test,
        source: notice.source,
        trace_id: notice.trace_id().to_owned(),
        created_at: message.received_at_ms,
        updated_at: known.now,
    }
}

/// Keeps what a new description can't know.
fn inherit(payment: &mut Payment, earlier: &Payment) {
    payment.id = earlier.id;
    payment
        .platform_order_id
        .clone_from(&earlier.platform_order_id);
    payment.reused_id.clone_from(&earlier.reused_id);
    payment.refunded_fen = earlier.refunded_fen.min(payment.amount_fen);
    // A file names no player, but the platform may have while the payment was unpaid.
    if payment.is_only_filed() && earlier.player.is_some() {
        payment.channel.clone_from(&earlier.channel);
        payment.game.clone_from(&earlier.game);
        payment.reference.clone_from(&earlier.reference);
        payment.order_id.clone_from(&earlier.order_id);
        payment.ordered_fen = earlier.ordered_fen;
        payment.player.clone_from(&earlier.player);
        payment.server_id.clone_from(&earlier.server_id);
        payment.role_id.clone_from(&earlier.role_id);
    }
}
