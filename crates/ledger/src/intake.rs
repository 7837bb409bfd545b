//! Turns what a platform said into the self-contained notice that settling takes.

use platform_core::{Fen, Refund, RefundSum, Report};
use topup_config::{Channel, Game};
use topup_messages::{NoticeSource, PaymentNotice, PlatformRules, SignatureDigest, Suspicion};

use crate::accounts::marks_of;
use crate::digest::{hex_digest, short_digest};
use crate::now_ms;

/// How a notice arrived.
pub struct Arrival {
    pub source: NoticeSource,
    /// The notice as received.
    pub raw: String,
    pub traceparent: String,
}

/// Stamps a verified notice with its coins and its channel's settings.
pub fn stamp(game: &Game, channel: &Channel, report: &Report, arrival: Arrival) -> PaymentNotice {
    let notice = &report.notice;
    let refund = report.refund.map(|refund| topup_messages::Refund {
        total_fen: match refund {
            Refund::Whole => 0,
            Refund::Total(total) => total.get(),
        },
        id: match &report.refund_sum {
            RefundSum::SoFar => String::new(),
            RefundSum::Part(id) => id.clone(),
            RefundSum::Unstated => hex_digest(&[notice.signature.as_bytes()]),
        },
        is_part: matches!(report.refund_sum, RefundSum::Part(_)),
    });
    let suspicion = match report.suspicion {
        None => Suspicion::Unspecified,
        Some(platform_core::Suspicion::UnknownStatus(_)) => Suspicion::UnknownStatus,
        Some(platform_core::Suspicion::Unexpected(_)) => Suspicion::Unexpected,
        Some(platform_core::Suspicion::MaybeTest(_)) => Suspicion::MaybeTest,
    };
    let signature = (!notice.signature.is_empty()).then(|| SignatureDigest {
        signature: short_digest(&[
            game.name.as_bytes(),
            channel.name.as_bytes(),
            notice.signature.as_bytes(),
        ]),
        fields: short_digest(&[&notice.signed_fields]),
        anywhere: Some(short_digest(&[notice.signature.as_bytes()])),
    });
    PaymentNotice {
        paid: notice.paid,
        reference: notice.order_id.clone(),
        payer: notice.payer.clone(),
        server_id: notice.server_id.clone(),
        role_id: notice.role_id.clone(),
        coupon_fen: notice.coupon.get(),
        coupon_added: notice.amount != report.cash,
        coins: coins_for(
            game,
            if notice.amount == Fen::ZERO {
                notice.coupon
            } else {
                notice.amount
            },
        ),
        product_id: report.product_id.clone(),
        passthrough: report.passthrough.clone(),
        paid_at_ms: report.paid_at_ms,
        signature,
        refund,
        suspicion: suspicion.into(),
        // On a platform that sends hints, the hint's row already schedules the confirmation.
        needs_confirmation: channel.platform.needs_confirmation()
            && !channel.platform.takes_hints(),
        test: report.test || channel.platform.is_test(),
        ..stamp_amount(
            game,
            channel,
            &notice.platform_order_id,
            notice.amount,
            arrival,
        )
    }
}

/// A paid notice that knows only an order and its amount, as a line of a settlement file does.
pub fn stamp_amount(
    game: &Game,
    channel: &Channel,
    platform_order_id: &str,
    amount: Fen,
    arrival: Arrival,
) -> PaymentNotice {
    let platform = &channel.platform;
    PaymentNotice {
        id: rand::random(),
        game: game.name.clone(),
        channel: channel.name.clone(),
        platform: platform.name().to_owned(),
        source: arrival.source.into(),
        paid: true,
        platform_order_id: platform_order_id.to_owned(),
        amount_fen: amount.get(),
        coins: coins_for(game, amount),
        require_order: channel.require_order || platform.requires_order(),
        rules: Some(PlatformRules {
            amount_must_match: platform.amount_must_match(),
            payer_may_differ: platform.payer_may_differ_from_login(),
        }),
        test: platform.is_test(),
        accept_test: channel.accept_test || platform.is_test(),
        hold_above_fen: channel.limits.hold_above.map(Fen::get),
        pause_above_fen_per_hour: channel.limits.pause_above_per_hour.map(Fen::get),
        account_marks: marks_of(channel),
        raw: arrival.raw,
        received_at_ms: now_ms(),
        traceparent: arrival.traceparent,
        ..Default::default()
    }
}

/// If the coins overflow, the payment is still real and must not be dropped. It gets `i64::MAX` coins, which makes
/// settling park it.
fn coins_for(game: &Game, amount: Fen) -> i64 {
    game.coins_for(amount).unwrap_or(i64::MAX)
}
