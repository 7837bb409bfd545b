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
        return if agrees(checked, payment, known.order) {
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
fn agrees(checked: Checked, payment: &Payment, order: Option<&Order>) -> bool {
    let notice = checked.notice;
    let same_payer = if notice.payer.is_empty() {
        true
    } else if !payment.payer.is_empty() {
        payment.payer == notice.payer
    } else if payment.status == PaymentStatus::Rejected {
        // It was rejected on a file's word alone. That the platform took the money is news for the operator.
        false
    } else {
        // If an operator has already chosen the wallet, the platform may now show that the choice was wrong.
        payment.status != PaymentStatus::Fulfilled || fits_wallet(checked, payment, order)
    };
    same_payer && payment.amount_fen == notice.amount_fen
}

/// Whether the notice, had it come first, could have put the coins where they are.
fn fits_wallet(checked: Checked, payment: &Payment, order: Option<&Order>) -> bool {
    let server_id = describe(checked, order, 0).server_id;
    (server_id == NO_SERVER || server_id == payment.server_id)
        && (checked.platform.payer_may_differ_from_login()
            || payer_of(&payment.channel, &payment.player) == Some(&checked.notice.payer))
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

    fn row() -> PaymentNotice {
        PaymentNotice {
            game: "dragon".into(),
            channel: "vr".into(),
            platform: "vronline".into(),
            platform_order_id: "trade_1".into(),
            source: NoticeSource::Statement.into(),
            paid: true,
            amount_fen: 600,
            ..Default::default()
        }
    }

    fn callback() -> PaymentNotice {
        PaymentNotice {
            source: NoticeSource::Callback.into(),
            payer: "7".into(),
            ..row()
        }
    }

    fn verdict_on(notice: &PaymentNotice, payment: &Payment) -> Verdict {
        let known = Known {
            payment: Some(payment),
            order: None,
            signature_reused: false,
        };
        decide(Checked::new(notice).unwrap(), known)
    }

    #[test]
    fn a_callback_for_a_rejected_statement_row_goes_to_review() {
        let (row, callback) = (row(), callback());
        let after_rejecting = |first: &PaymentNotice, later: &PaymentNotice| {
            let rejected = Payment {
                status: PaymentStatus::Rejected,
                ..describe(Checked::new(first).unwrap(), None, 0)
            };
            verdict_on(later, &rejected)
        };

        assert_eq!(after_rejecting(&row, &callback), Verdict::Conflict);
        assert_eq!(after_rejecting(&row, &row), Verdict::Duplicate);
        assert_eq!(after_rejecting(&callback, &callback), Verdict::Duplicate);
    }

    #[test]
    fn a_callback_shows_that_an_operator_chose_the_wrong_wallet() {
        let after_granting = |player: &str, server_id: &str, called_server: &str| {
            let granted = Payment {
                status: PaymentStatus::Fulfilled,
                player: player.into(),
                server_id: server_id.into(),
                ..describe(Checked::new(&row()).unwrap(), None, 0)
            };
            let later = PaymentNotice {
                server_id: called_server.into(),
                ..callback()
            };
            verdict_on(&later, &granted)
        };

        assert_eq!(after_granting("vr:7", "3", "3"), Verdict::Duplicate);
        assert_eq!(after_granting("vr:7", "3", ""), Verdict::Duplicate);
        assert_eq!(after_granting("vr:8", "3", "3"), Verdict::Conflict);
        assert_eq!(after_granting("vr:7", "0", "3"), Verdict::Conflict);
    }
}
