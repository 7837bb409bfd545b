//! What happens to a payment when an import says that the game's earlier system delivered it.

use super::on_claim::{own_order, record};
use super::{Effect, Known, Step};
use crate::claims::Claim;
use crate::ids::or_empty;
use crate::{
    DeliveredPayment, Doubts, Money, OrderStatus, Payment, Source, State, Verdict, player_id,
};

/// `claim` is `row` in the form of a claim, with its channel's settings. The step is `None` if the payment does not
/// change.
pub(crate) fn on_import(
    earlier: Option<&Payment>,
    row: &DeliveredPayment,
    claim: &Claim,
    known: &Known,
) -> (Option<Step>, Verdict) {
    let Some(payment) = earlier.filter(|payment| payment.has_money() || payment.game != claim.game)
    else {
        return (Some(imported(earlier, row, claim, known)), Verdict::New);
    };
    match disagreement(payment, row, claim, known) {
        Some(on_record) => (None, Verdict::Disagrees(on_record)),
        None if payment.is_imported() => (None, Verdict::Known),
        None if payment.was_granted() => (None, Verdict::DeliveredTwice),
        None => (Some(imported(earlier, row, claim, known)), Verdict::WasHeld),
    }
}

/// If the row contradicts the ledger, describes what the ledger has.
fn disagreement(
    payment: &Payment,
    row: &DeliveredPayment,
    claim: &Claim,
    known: &Known,
) -> Option<String> {
    if payment.game != claim.game {
        return Some(format!("it under the game {}", payment.game));
    }
    // On some platforms one player can pay for another, and the earlier system may have recorded either. So the row's
    // user may match the payment's player instead of its payer.
    let is_its_player = payment.player.as_deref() == Some(&player_id(&payment.channel, &row.payer));
    let payer = claim.payer.clone().filter(|_| !is_its_player);
    if !(Claim {
        payer,
        ..claim.clone()
    })
    .is_about(payment)
    {
        let (yuan, payer) = (payment.amount_fen.to_fen().yuan(), or_empty(&payment.payer));
        let kind = if payment.test {
            "a test payment of "
        } else {
            ""
        };
        return Some(format!("{kind}¥{yuan} from the user {payer:?}"));
    }
    // An imported payment is never updated. A row that differs from the earlier import is therefore reported, rather
    // than skipped as a repeat.
    fn differs<T: PartialEq>(told: &Option<T>, recorded: Option<&T>) -> bool {
        told.is_some() && told.as_ref() != recorded
    }
    let server = known.merges.server(&payment.server_id);
    let columns = [
        ("server_id", known.merges.server(&row.server_id) != server),
        ("paid_at", row.paid_at != payment.created_at),
        (
            "order_id",
            differs(&row.order_id, payment.reference.as_ref()),
        ),
        (
            "product_id",
            differs(&row.product_id, payment.product_id.as_ref()),
        ),
        ("coins", differs(&row.coins, Some(&payment.coins))),
        ("once", differs(&row.once, payment.once.as_ref())),
    ];
    let (column, _) =
        (columns.into_iter()).find(|(_, differs)| *differs && payment.is_imported())?;
    Some(format!("it from an earlier import, with another {column}"))
}

fn imported(
    earlier: Option<&Payment>,
    row: &DeliveredPayment,
    claim: &Claim,
    known: &Known,
) -> Step {
    // If the platform has reported this payment, keep its payer and amount, so that its retries still match.
    let reported = earlier.filter(|payment| payment.has_money() && payment.is_confirmed());
    let mut payment = reported
        .cloned()
        .unwrap_or_else(|| record(earlier, claim, known));
    let reference = (row.order_id.clone()).or_else(|| earlier?.reference.clone());
    let order = own_order(
        &Claim {
            reference: reference.clone(),
            ..claim.clone()
        },
        known,
    );
    let paid_order =
        order.filter(|order| payment.amount_fen + payment.coupon_fen >= order.amount_fen);

    payment.player = Some(player_id(&payment.channel, &row.payer).into());
    (payment.server_id, payment.created_at) = (row.server_id.clone(), row.paid_at);
    (payment.reference, payment.order_id) = (reference, order.map(|order| order.order_id.clone()));
    payment.ordered_fen = order.map_or(Money::ZERO, |order| order.amount_fen);
    payment.product_id = (row.product_id.clone()).or_else(|| Some(paid_order?.product_id.clone()));
    payment.once = row.once.clone().or_else(|| paid_order?.once.clone());
    payment.coins = (row.coins.or_else(|| paid_order?.coins)).unwrap_or(payment.coins);
    payment.refunded_fen = earlier
        .map_or(Money::ZERO, |earlier| earlier.refunded_fen)
        .min(payment.amount_fen);
    (payment.source, payment.doubts) = (Source::Import, Doubts::default());

    let is_refunded = payment.refunded_fen > Money::ZERO && payment.net_fen() == Money::ZERO;
    let mut step = Step::from(payment);
    step.enter(
        if is_refunded {
            State::ImportRefunded
        } else {
            State::Imported
        },
        known,
    );
    if let Some(order) = order {
        let status = match paid_order.is_some() || order.status == OrderStatus::Paid {
            true => OrderStatus::Paid,
            false => OrderStatus::Underpaid,
        };
        step.effects
            .push(Effect::MarkOrder(order.order_id.clone(), status));
    }
    step
}
