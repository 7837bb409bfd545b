//! The findings that follow from a payment, and from a claim that conflicts with one.

use crate::claims::Claim;
use crate::digest::hex_digest;
use crate::ids::or_empty;
use crate::{Detail, Doubt, FindingKind, Flag, Money, NewFinding, Payment, Says, State};

/// The findings that the payment's present state calls for. Each stays open until that state changes.
pub(crate) fn concerns(payment: &Payment) -> Vec<NewFinding> {
    let (order, is_real) = (or_empty(&payment.order_id), !payment.test);
    let own = match (payment.state, payment.flag) {
        // A paused channel has one finding for all of its waiting payments, so they get none of their own.
        _ if payment.is_waiting() => None,
        (State::Held, _) => Some((FindingKind::HeldPayment, Detail::held())),
        _ if payment.may_be_paid() => Some((FindingKind::UnclearNotice, Detail::unknown_status())),
        (State::Unpaid, _) if is_real && payment.refunded_fen > Money::ZERO => {
            Some((FindingKind::UnclearNotice, Detail::refund_of_nothing()))
        }
        _ if is_real && payment.is_refund_owed() => {
            Some((FindingKind::RefundOwed, Detail::refund_owed()))
        }
        _ if is_real && payment.is_imported() && payment.refunded_fen > Money::ZERO => {
            let (yuan, coins) = (
                payment.refunded().to_fen().yuan(),
                payment.coins - payment.net_coins(),
            );
            let player = or_empty(&payment.player);
            let detail = Detail::import_refunded(&yuan, coins.count(), player, &payment.server_id);
            Some((FindingKind::ImportRefunded, detail))
        }
        (State::Fulfilled, Some(Flag::SecondPayment)) if is_real => {
            Some((FindingKind::SecondPayment, Detail::second_payment(order)))
        }
        (State::Fulfilled, Some(Flag::OnceUsed)) if is_real => {
            Some((FindingKind::OnceUsed, Detail::once_used(order)))
        }
        _ => None,
    };
    let coupon = payment.needs_its_coupon().then(|| {
        let [paid, coupon] =
            [payment.amount_fen, payment.coupon_fen].map(|money| money.to_fen().yuan());
        (
            FindingKind::CouponShort,
            Detail::coupon_short(order, &paid, &coupon),
        )
    });
    let finding = |(kind, detail)| NewFinding {
        kind,
        subject: payment.id.to_string(),
        game: payment.game.to_string(),
        payment_id: Some(payment.id),
        detail,
    };
    own.into_iter().chain(coupon).map(finding).collect()
}

/// Warns of a claim whose status the recipe does not list, if its payment is granted or held. The claim may be a refund
/// whose status is misspelled in the recipe.
pub(crate) fn remark_on(claim: &Claim, payment: &Payment) -> Option<Detail> {
    let is_unknown = claim.doubt == Some(Doubt::UnknownStatus) && claim.game == payment.game;
    let is_a_repeat = payment.doubts.has(Doubt::UnknownStatus);
    let stands = matches!(payment.state, State::Fulfilled | State::Held);
    (is_unknown && stands && !is_a_repeat).then(Detail::unknown_later_status)
}

/// How a claim disagrees with a payment.
pub(crate) struct Dispute {
    /// Identifies the disagreement. Every retry of the claim has the same digest, so retries raise no further findings.
    digest: String,
    detail: Detail,
}

impl Dispute {
    pub fn between(claim: &Claim, payment: &Payment) -> Self {
        let is_paid = claim.says == Says::Paid;
        let later = money(claim.payer.as_deref(), claim.amount_fen, claim.test);
        let detail = if claim.game != payment.game {
            // The finding goes to the claim's game, whose player may lack the coins. That game's operators must not see
            // another game's payment, so the finding describes only the claim.
            let told = if is_paid {
                &later
            } else {
                &Detail::refund_of(&later)
            };
            let place = format!("{}/{}", claim.game, claim.channel);
            Detail::other_game(&place, &claim.platform_order_id, told)
        } else if !is_paid {
            Detail::doubtful_refund()
        } else if claim.is_about(payment) && !claim.inflates(payment) {
            let told = [
                claim.payer.as_deref(),
                claim.server_id.as_deref(),
                claim.reference.as_deref(),
            ];
            let [payer, server, order] = told.map(|text| text.unwrap_or("?"));
            Detail::other_wallet(
                or_empty(&payment.player),
                &payment.server_id,
                payer,
                server,
                order,
            )
        } else {
            Detail::conflict(&money_of(payment), &later)
        };
        let digest = digest(if is_paid && claim.game == payment.game {
            &later
        } else {
            &detail
        });
        Self { digest, detail }
    }

    /// The conflict's finding, which belongs to the claim's game. `claim.payment_id` must be set first.
    pub fn finding(&self, claim: &Claim) -> NewFinding {
        NewFinding {
            kind: FindingKind::Conflict,
            subject: format!("{}:{}", claim.payment_id, self.digest),
            game: claim.game.to_string(),
            payment_id: Some(claim.payment_id),
            detail: self.detail.clone(),
        }
    }
}

/// The subject of the finding raised when a claim agrees on the payer and amount but names another wallet or order.
pub(crate) fn own_conflict_subject(payment: &Payment) -> String {
    format!("{}:{}", payment.id, digest(&money_of(payment)))
}

/// This digest of an English sentence is stored in the finding's subject. Rewording the sentence would raise old
/// conflicts again at their next retry, so a test pins the wording.
fn digest(told: &Detail) -> String {
    hex_digest(&[told.to_string().as_bytes()])
}

fn money_of(payment: &Payment) -> Detail {
    money(payment.payer.as_deref(), payment.amount_fen, payment.test)
}

fn money(payer: Option<&str>, amount: Money, is_test: bool) -> Detail {
    let yuan = amount.to_fen().yuan();
    let paid = payer.map_or_else(
        || Detail::paid_by_unnamed(&yuan),
        |payer| Detail::paid_by(&yuan, payer),
    );
    if is_test {
        Detail::paid_in_test(&paid)
    } else {
        paid
    }
}
