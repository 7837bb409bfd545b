//! The settling rules. Pure: no database, no clock.

use topup_telemetry::trace::trace_id;

use super::checked::Checked;
use crate::player::{NO_SERVER, payer_of, player_id};
use crate::{HoldReason, Order, Payment, PaymentStatus, Source};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Grant,
    Hold(HoldReason),
    RecordUnpaid,
    Duplicate,
    Conflict,
}

/// What the ledger knows that bears on a notice.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub payment: Option<&'a Payment>,
    pub order: Option<&'a Order>,
    /// The notice's signature was seen before, over other fields.
    pub signature_reused: bool,
}

pub(super) fn decide(checked: Checked, known: Known) -> Verdict {
    let Checked {
        notice,
        platform,
        source,
    } = checked;
    if !notice.paid {
        return if known.payment.is_some() {
            Verdict::Duplicate
        } else {
            Verdict::RecordUnpaid
        };
    }
    // The platform's own word replaces a file's, whatever the file said.
    let is_open = |payment: &Payment| match payment.status {
        PaymentStatus::Unpaid => true,
        PaymentStatus::Held => {
            payment.hold_reason == Some(HoldReason::OnlyInStatement) && source != Source::Statement
        }
        _ => false,
    };
    if let Some(payment) = known.payment.filter(|payment| !is_open(payment)) {
        return if agrees(checked, payment) {
            Verdict::Duplicate
        } else {
            Verdict::Conflict
        };
    }
    if source == Source::Statement {
        return Verdict::Hold(HoldReason::OnlyInStatement);
    }
    if known.signature_reused {
        return Verdict::Hold(HoldReason::SignatureReused);
    }
    match known.order {
        None if notice.require_order => Verdict::Hold(HoldReason::NoOrder),
        Some(order) if !is_payers_order(checked, order) => Verdict::Hold(HoldReason::PayerDiffers),
        Some(order)
            if platform.signs_amount_at_checkout() && order.amount_fen != notice.amount_fen =>
        {
            Verdict::Hold(HoldReason::AmountDiffers)
        }
        _ => Verdict::Grant,
    }
}

/// The payment as this notice alone describes it, still unpaid.
pub(super) fn describe(checked: Checked, order: Option<&Order>, now: i64) -> Payment {
    let notice = checked.notice;
    let own_order = order.filter(|order| is_payers_order(checked, order));
    let player = match own_order {
        Some(order) => order.player.clone(),
        None if notice.payer.is_empty() => String::new(),
        None => player_id(&notice.channel, &notice.payer),
    };
    // The order came from the game's backend, and the callback's values through the player's browser.
    let ordered_server = order.map_or("", |order| &order.server_id);
    let servers = if own_order.is_some() {
        [ordered_server, &notice.server_id]
    } else {
        [&notice.server_id, ordered_server]
    };
    let server_id = servers
        .into_iter()
        .find(|id| !id.is_empty() && *id != NO_SERVER);
    let ordered_role = own_order
        .map(|order| &order.role_id)
        .filter(|id| !id.is_empty());
    Payment {
        id: 0,
        game: notice.game.clone(),
        channel: notice.channel.clone(),
        platform: checked.platform.name().to_owned(),
        platform_order_id: notice.platform_order_id.clone(),
        reference: notice.reference.clone(),
        order_id: order
            .map(|order| order.order_id.clone())
            .unwrap_or_default(),
        payer: notice.payer.clone(),
        player,
        server_id: server_id.unwrap_or(NO_SERVER).to_owned(),
        role_id: ordered_role.unwrap_or(&notice.role_id).clone(),
        product_id: String::new(),
        amount_fen: notice.amount_fen,
        coupon_fen: notice.coupon_fen,
        ordered_fen: order.map_or(0, |order| order.amount_fen),
        coins: notice.coins,
        status: PaymentStatus::Unpaid,
        hold_reason: None,
        flag: None,
        source: checked.source,
        trace_id: trace_id(&notice.traceparent).to_owned(),
        created_at: notice.received_at_ms,
        updated_at: now,
    }
}

/// A file names no player, so its line keeps what the platform said while the payment was unpaid.
pub(super) fn with_player_of(unpaid: &Payment, line: Payment) -> Payment {
    Payment {
        reference: unpaid.reference.clone(),
        order_id: unpaid.order_id.clone(),
        ordered_fen: unpaid.ordered_fen,
        player: unpaid.player.clone(),
        server_id: unpaid.server_id.clone(),
        role_id: unpaid.role_id.clone(),
        ..line
    }
}

/// Whether a paid notice tells of the same money as the payment on record. A statement names no payer.
fn agrees(checked: Checked, payment: &Payment) -> bool {
    let notice = checked.notice;
    let same_payer = if notice.payer.is_empty() {
        true
    } else if !payment.payer.is_empty() {
        payment.payer == notice.payer
    } else if payment.status == PaymentStatus::Rejected {
        // It was rejected on a file's word alone. That the platform took the money is news for the operator.
        false
    } else {
        // If an operator has already chosen the player, the platform may now show that the choice was wrong.
        payment.status != PaymentStatus::Fulfilled
            || checked.platform.payer_may_differ_from_login()
            || payer_of(&payment.channel, &payment.player) == Some(&notice.payer)
    };
    same_payer && payment.amount_fen == notice.amount_fen
}

fn is_payers_order(checked: Checked, order: &Order) -> bool {
    let notice = checked.notice;
    order.channel == notice.channel
        && (notice.payer.is_empty()
            || checked.platform.payer_may_differ_from_login()
            || payer_of(&order.channel, &order.player) == Some(&notice.payer))
}

#[cfg(test)]
mod tests {
    use topup_messages::{NoticeSource, PaymentNotice};

    use super::*;

    #[test]
    fn a_callback_for_a_rejected_statement_row_goes_to_review() {
        let row = PaymentNotice {
            game: "dragon".into(),
            channel: "vr".into(),
            platform: "vronline".into(),
            platform_order_id: "trade_1".into(),
            source: NoticeSource::Statement.into(),
            paid: true,
            amount_fen: 600,
            ..Default::default()
        };
        let callback = PaymentNotice {
            source: NoticeSource::Callback.into(),
            payer: "7".into(),
            ..row.clone()
        };
        let after_rejecting = |first: &PaymentNotice, later: &PaymentNotice| {
            let rejected = Payment {
                status: PaymentStatus::Rejected,
                ..describe(Checked::new(first).unwrap(), None, 0)
            };
            let known = Known {
                payment: Some(&rejected),
                order: None,
                signature_reused: false,
            };
            decide(Checked::new(later).unwrap(), known)
        };

        assert_eq!(after_rejecting(&row, &callback), Verdict::Conflict);
        assert_eq!(after_rejecting(&row, &row), Verdict::Duplicate);
        assert_eq!(after_rejecting(&callback, &callback), Verdict::Duplicate);
    }
}
