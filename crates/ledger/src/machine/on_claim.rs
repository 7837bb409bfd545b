//! What a callback, a poll or a settlement file's row does to a payment.

use super::{Known, Step};
use crate::accounts::Kinship;
use crate::claims::Claim;
use crate::ids::ChannelId;
use crate::player::{NO_SERVER, payer_of, player_id};
use crate::{Doubt, Doubts, Money, Order, OrderStatus, Outcome, Payment, Says, State, Witness};

const MOST_TIMES_ORDERED: i64 = 100;

pub(crate) fn on_claim(payment: Option<&Payment>, claim: &Claim, known: &Known) -> (Step, Outcome) {
    match (claim.says, payment) {
        (Says::Unpaid, earlier) if may_be_paid(earlier, claim) => {
            let mut step = Step::from(record(earlier, claim, known));
            step.payment.doubts = doubts(earlier, claim, known);
            (step, Outcome::Unpaid)
        }
        (Says::Unpaid, Some(payment)) => (Step::from(payment.clone()), Outcome::Duplicate),
        (Says::Unpaid, None) => (Step::from(record(None, claim, known)), Outcome::Unpaid),
        (Says::Refunded, _) => refund(payment, claim, known),
        (Says::Paid, Some(payment)) if !gives_way(payment, claim, known) => {
            compare(payment, claim, known)
        }
        (Says::Paid, earlier) => accept(earlier, claim, known),
    }
}

/// Decides a payment that waited on a paused channel, by applying its claim again.
pub(crate) fn on_release(payment: &Payment, claim: &Claim, known: &Known) -> (Step, Outcome) {
    accept(Some(payment), claim, known)
}

/// Holds a waiting payment for an operator, because writing its grant failed when its channel resumed.
pub(crate) fn on_failed_release(payment: &Payment) -> Step {
    let others = payment
        .doubts
        .iter()
        .filter(|doubt| *doubt != Doubt::Paused);
    let doubts = others.chain([Doubt::ReleaseFailed]).collect();
    Step::from(Payment {
        doubts,
        ..payment.clone()
    })
}

/// Whether to record a claim whose status the recipe does not list as possibly paid. That needs an amount, and nothing
/// more definite on record.
fn may_be_paid(earlier: Option<&Payment>, claim: &Claim) -> bool {
    let is_blank = |payment: &Payment| {
        payment.state == State::Unpaid
            && payment.game == claim.game
            && payment.refunded_fen == Money::ZERO
            && !payment.may_be_paid()
    };
    claim.doubt.is_some() && claim.amount_fen > Money::ZERO && earlier.is_none_or(is_blank)
}

/// Whether a paid claim replaces what is on record, rather than repeats or contradicts it.
fn gives_way(payment: &Payment, claim: &Claim, known: &Known) -> bool {
    let from_platform = claim.witness() == Witness::Platform;
    // On a shared account, a claim from one game may replace another game's record, with three exceptions. A file's row
    // can't say which game was paid, so it never replaces the platform's record or one that names a player. A refund
    // recorded by one game's operator stays in that game. And the payment's name must be free in the claim's game.
    let stays_with_its_game = match payment.witness {
        Witness::Platform => !from_platform,
        Witness::File => {
            payment.refunded_fen > Money::ZERO || (!from_platform && payment.player.is_some())
        }
    } || known
        .family
        .is_taken(&claim.game, &payment.platform_order_id);
    if payment.game != claim.game && stays_with_its_game {
        return false;
    }
    let is_undecided = payment.state == State::Held || payment.is_refund_owed();
    // The payment was held because an order query's -1 may have refunded it. A platform that sends the callback again
    // after that answer has not refunded it, so the new claim can be granted.
    let outlives_denial = payment.state == State::Held
        && payment.doubts.has(Doubt::Denied)
        && payment.game == claim.game
        && claim.is_about(payment)
        && !was_denied(claim, known);
    !payment.has_money()
        || (from_platform && is_undecided && payment.witness == Witness::File)
        || (from_platform && outlives_denial)
}

/// Records the payment as a paid claim describes it, and grants or holds it.
pub(super) fn accept(earlier: Option<&Payment>, claim: &Claim, known: &Known) -> (Step, Outcome) {
    let mut step = Step::from(record(earlier, claim, known));
    let refunded = earlier.map_or(Money::ZERO, |earlier| earlier.refunded_fen);
    step.payment.refunded_fen = refunded.min(claim.amount_fen);
    if refunded > Money::ZERO && refunded >= claim.amount_fen {
        step.enter(State::Rejected, known);
        return (step, Outcome::Refunded);
    }
    step.payment.doubts = doubts(earlier, claim, known);
    if let Some(channel) = paused_channel(claim, known) {
        // List the payment under the paused channel, even if its order is on another channel of the account. Resuming
        // looks for it there.
        step.payment.channel = channel.clone();
        known.family.identify(&mut step.payment, claim, earlier);
        step.payment.doubts = step.payment.doubts.iter().chain([Doubt::Paused]).collect();
        step.enter(State::Held, known);
        return (step, Outcome::Waiting);
    }
    if !step.payment.doubts.is_empty() {
        step.enter(State::Held, known);
        return (step, Outcome::Held);
    }
    step.grant(known.order(claim.reference.as_ref()), false, known);
    (step, Outcome::Granted)
}

/// The paused channel that the claim must wait for: its order's or its own. A settlement file's row never waits for
/// one, since it is held for an operator anyway.
fn paused_channel<'a>(claim: &'a Claim, known: &Known<'a>) -> Option<&'a ChannelId> {
    if known.pauses.is_empty() || claim.witness() == Witness::File {
        return None;
    }
    let is_paused = |channel: &&ChannelId| {
        (known.pauses.iter()).any(|pause| pause.covers(channel, known.merges))
    };
    [home(claim, known), &claim.channel]
        .into_iter()
        .find(is_paused)
}

/// Every reason why a paid claim can't be granted safely.
fn doubts(earlier: Option<&Payment>, claim: &Claim, known: &Known) -> Doubts {
    let order = known.order(claim.reference.as_ref());
    let is_filed = claim.witness() == Witness::File;
    // Some doubts carry over from the earlier record, so that sending the claim again can't clear them.
    let had = |doubt| earlier.is_some_and(|payment| payment.doubts.has(doubt));
    let was_rejected = earlier.is_some_and(|payment| payment.state == State::Rejected);
    let needs_order = !is_filed && (claim.require_order || claim.payer.is_none());
    let with_coupon = claim.cash_fen.map(|cash| cash + claim.coupon_fen);
    let wrong_amount = |order: &Order| {
        order.amount_fen != claim.amount_fen && Some(order.amount_fen) != with_coupon
    };
    // Some platforms let a player pay more than the order's price, so the amounts need not match. But a forger could
    // then report a huge amount on the cheapest order, so a channel with a limit holds an amount that is far above the
    // price.
    let dwarfs = |order: &Order| {
        claim.require_order
            && claim.hold_above_fen.is_some()
            && claim.amount_fen.fen() > order.amount_fen.fen().saturating_mul(MOST_TIMES_ORDERED)
    };
    let doubts = [
        (Doubt::Lookalike, known.family.has_lookalike(claim)),
        (Doubt::OnlyInStatement, is_filed),
        (
            Doubt::SignatureReused,
            claim.signature_reused || had(Doubt::SignatureReused),
        ),
        (Doubt::Denied, was_denied(claim, known)),
        (
            Doubt::RejectedBefore,
            was_rejected || had(Doubt::RejectedBefore),
        ),
        (
            Doubt::VoidedBefore,
            known.family.has_voided(claim) || had(Doubt::VoidedBefore),
        ),
        (Doubt::AboveLimit, claim.is_above_limit()),
        (Doubt::TestPayment, claim.test && !claim.accept_test),
        (Doubt::NoOrder, order.is_none() && needs_order),
        (
            Doubt::PayerDiffers,
            order.is_some() && own_order(claim, known).is_none(),
        ),
        (
            Doubt::AmountDiffers,
            (claim.amount_must_match && order.is_some_and(wrong_amount))
                || order.is_some_and(dwarfs),
        ),
        (
            Doubt::WrongUnit,
            order.is_some_and(|order| claim.is_in_another_unit(order.amount_fen)),
        ),
        (Doubt::CouponOnly, claim.amount_fen == Money::ZERO),
    ];
    (doubts.into_iter())
        .filter_map(|(doubt, holds)| holds.then_some(doubt))
        .chain(claim.doubt)
        .collect()
}

fn was_denied(claim: &Claim, known: &Known) -> bool {
    known.denied_at >= Some(claim.received_at)
}

/// Checks a paid claim against a payment that has been decided.
fn compare(payment: &Payment, claim: &Claim, known: &Known) -> (Step, Outcome) {
    let mut step = Step::from(payment.clone());
    // Two games may share an account on purpose, or because a key was pasted into the wrong one. Only a person can tell
    // which, so another game's claim is a conflict.
    if !claim.is_about(payment) || payment.game != claim.game {
        return (step, Outcome::Conflict);
    }
    if payment.is_confirmed() || claim.witness() == Witness::File {
        return (step, Outcome::Duplicate);
    }
    if claim.inflates(payment) {
        return (step, Outcome::Conflict);
    }
    // An operator decided this payment from a settlement file's row. Now that the platform has reported it, check that
    // the operator chose the right wallet and order.
    let told = describe(claim, known);
    let (chosen, meant) = (
        known.merges.wallet_of(payment),
        known.merges.wallet_of(&told),
    );
    let fits = (meant.0.is_none() || meant.0 == chosen.0)
        && (told.server_id == NO_SERVER || meant.1 == chosen.1)
        && own_order(claim, known).is_none_or(|_| told.order_id == payment.order_id);
    // If the grant went to the wrong wallet and was then reversed, the real payer may have nothing. The record stays
    // unconfirmed, so that granting the conflict can still pay that player.
    let leaves_payer_short = !fits && payment.state == State::Reversed;
    if !leaves_payer_short && !claim.signature_reused {
        step.confirm(claim, known);
    }
    match fits || !payment.was_granted() {
        true => (step, Outcome::Duplicate),
        false => (step, Outcome::Conflict),
    }
}

impl Step {
    /// Replaces what a settlement file said with what the platform says. If the two count a coupon differently, the
    /// grant is corrected too.
    fn confirm(&mut self, claim: &Claim, known: &Known) {
        let payment = &mut self.payment;
        (payment.witness, payment.payer) = (Witness::Platform, claim.payer.clone());
        (payment.cash_fen, payment.coupon_fen) = (claim.cash_fen, claim.coupon_fen);
        payment.reference = claim.reference.clone();
        payment.platform_product_id = claim.product_id.clone();
        payment.passthrough = claim.passthrough.clone();
        // Refunds were recorded against the file's amount. If they would use up all of the platform's amount, the grant
        // is left as it is.
        let outlasts_refunds = payment.refunded_fen < claim.amount_fen.max(Money(1));
        let in_all =
            (claim.cash_fen.unwrap_or(claim.amount_fen) + claim.coupon_fen).max(claim.amount_fen);
        let loses_product = payment.product_id.is_some() && in_all < payment.ordered_fen;
        let differs = payment.amount_fen != claim.amount_fen || loses_product;
        if payment.state != State::Fulfilled || !differs || !outlasts_refunds {
            return;
        }
        self.correct(known, |step| {
            let payment = &mut step.payment;
            (payment.amount_fen, payment.coins, payment.rate_coins) =
                (claim.amount_fen, claim.coins, None);
            payment.product_id.take_if(|_| loses_product);
            let order = known.order(payment.order_id.as_ref());
            step.price(order, false, known);
        });
        if loses_product {
            self.recount_order(OrderStatus::Underpaid, known);
        }
    }
}

fn refund(payment: Option<&Payment>, claim: &Claim, known: &Known) -> (Step, Outcome) {
    let mut step = Step::from(
        payment
            .cloned()
            .unwrap_or_else(|| record(None, claim, known)),
    );
    let is_strangers = step.payment.game != claim.game
        && claim.payer.is_some()
        && claim.payer != step.payment.payer;
    if claim.signature_reused || step.payment.test != claim.test || is_strangers {
        return (step, Outcome::Conflict);
    }
    let is_news = if step.payment.has_money() {
        step.refund_up_to(claim.refunded_fen, known)
    } else {
        // The refund arrived before its payment. Keep it on the unpaid record, to be applied when the payment comes.
        let before = step.payment.refunded_fen;
        step.payment.refunded_fen = before.max(claim.refunded_fen);
        before < claim.refunded_fen
    };
    (
        step,
        if is_news {
            Outcome::Refunded
        } else {
            Outcome::Duplicate
        },
    )
}

/// The channel that a claim's payment belongs to: its order's, if that is on the same account.
fn home<'a>(claim: &'a Claim, known: &Known<'a>) -> &'a ChannelId {
    let is_twin = |order: &&Order| {
        known
            .family
            .accounts
            .kinship(claim.place(), (&order.game, &order.channel))
            == Kinship::SameAccount
    };
    let order = known.order(claim.reference.as_ref()).filter(is_twin);
    order.map_or(&claim.channel, |order| &order.channel)
}

/// The order that the claim names, unless it is someone else's.
pub(super) fn own_order<'a>(claim: &Claim, known: &Known<'a>) -> Option<&'a Order> {
    known.order(claim.reference.as_ref()).filter(|order| {
        let is_payers = |payer| payer_of(&order.channel, &order.player) == Some(payer);
        order.channel == *home(claim, known)
            && (claim.payer_may_differ || claim.payer.as_deref().is_none_or(is_payers))
    })
}

/// The payment that a claim describes, with its key. It replaces the `earlier` record, if there is one.
pub(super) fn record(earlier: Option<&Payment>, claim: &Claim, known: &Known) -> Payment {
    let mut payment = describe(claim, known);
    // A payment keeps its date if it was recovered from a settlement file or waited out a pause. Otherwise a late
    // callback, or the resume, could move it into another month.
    let keeps_date =
        |e: &&Payment| e.has_money() && (e.witness == Witness::File || e.doubts.has(Doubt::Paused));
    if let Some(earlier) = earlier.filter(keeps_date) {
        payment.created_at = payment.created_at.min(earlier.created_at);
    }
    // A file's row may replace a record that already names the player, such as the platform's notice of an unpaid
    // order. That record is the better source, so keep its player and order.
    let names_player = |e: &&Payment| {
        e.player.is_some()
            && (e.witness == Witness::Platform || claim.payer.is_none())
            && (!e.is_voided() || claim.is_about(e))
    };
    if let Some(earlier) = earlier.filter(|e| claim.witness() == Witness::File && names_player(e)) {
        let earlier = earlier.clone();
        (payment.channel, payment.reference) = (earlier.channel, earlier.reference);
        (payment.order_id, payment.ordered_fen) = (earlier.order_id, earlier.ordered_fen);
        (payment.player, payment.server_id, payment.role_id) =
            (earlier.player, earlier.server_id, earlier.role_id);
    }
    known.family.identify(&mut payment, claim, earlier);
    payment
}

/// The payment as this claim alone describes it, still unpaid and with no key.
pub(super) fn describe(claim: &Claim, known: &Known) -> Payment {
    let (order, own_order) = (
        known.order(claim.reference.as_ref()),
        own_order(claim, known),
    );
    let channel = home(claim, known);
    // Prefer the server in the payer's own order. It came from the game's backend, whereas the callback's value passed
    // through the player's browser.
    let mut servers = [
        order.map(|order| &order.server_id),
        claim.server_id.as_ref(),
    ];
    if own_order.is_none() {
        servers.reverse();
    }
    let server_id = servers.into_iter().flatten().find(|id| **id != NO_SERVER);
    Payment {
        id: 0,
        account: None,
        platform_order_id: claim.platform_order_id.clone(),
        reused_id: None,
        occurrence: 0,
        event_key: None,
        witness: claim.witness(),
        game: claim.game.clone(),
        channel: channel.clone(),
        platform: claim.platform.clone(),
        reference: claim.reference.clone(),
        payer: (claim.payer.clone()).filter(|_| claim.witness() == Witness::Platform),
        amount_fen: claim.amount_fen,
        cash_fen: claim.cash_fen,
        coupon_fen: claim.coupon_fen,
        test: claim.test,
        platform_product_id: claim.product_id.clone(),
        passthrough: claim.passthrough.clone(),
        trace_id: claim.trace_id.clone(),
        created_at: claim.counts_at(),
        player: (own_order.map(|order| order.player.clone()))
            .or_else(|| Some(player_id(channel, claim.payer.as_ref()?).into())),
        server_id: server_id.cloned().unwrap_or_else(|| NO_SERVER.into()),
        role_id: (own_order.and_then(|order| order.role_id.clone()))
            .or_else(|| claim.role_id.clone()),
        order_id: order.map(|order| order.order_id.clone()),
        ordered_fen: order.map_or(Money::ZERO, |order| order.amount_fen),
        product_id: None,
        once: None,
        coins: claim.coins,
        rate_coins: None,
        flag: None,
        state: State::Unpaid,
        doubts: Doubts::default(),
        source: claim.source,
        refunded_fen: Money::ZERO,
        revision: 0,
        updated_at: known.now,
    }
}
