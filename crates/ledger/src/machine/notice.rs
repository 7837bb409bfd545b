//! A queued notice may come from any release, or from a mistake. Nothing in it is trusted until checked here.

use platform_core::{AnyPlatform, Fen, Platform};
use topup_messages::{NoticeSource, PaymentNotice, PlatformRules};

use crate::digest::hex_digest;
use crate::ids::{OrderId, Payer, PlatformOrderId, RoleId, ServerId};
use crate::{MAX_COINS, Payment, Source};

/// Well inside what an index entry can hold.
const MAX_ID_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Says {
    Paid,
    Unpaid,
    /// `None` for the whole payment.
    Refunded {
        total_fen: Option<i64>,
    },
}

#[derive(Clone)]
pub(crate) struct Checked<'a> {
    pub message: &'a PaymentNotice,
    pub source: Source,
    /// The message's, unless its order was placed on another channel of the same platform account.
    pub channel: String,
    pub platform_order_id: PlatformOrderId,
    /// The message's id, if another payment has that and `platform_order_id` was made from it.
    pub(super) reused_id: Option<PlatformOrderId>,
    pub reference: Option<OrderId>,
    pub payer: Option<Payer>,
    pub(super) says: Says,
    pub(super) rules: PlatformRules,
    pub(super) server_id: Option<ServerId>,
    pub(super) role_id: Option<RoleId>,
    pub(super) cash_fen: Option<i64>,
}

impl<'a> Checked<'a> {
    pub fn new(message: &'a PaymentNotice) -> Result<Self, String> {
        let rules = (message.rules)
            .or_else(|| first_release_rules(&message.platform))
            .ok_or("the platform is not one that this release knows")?;
        let source = match message.source() {
            NoticeSource::Callback => Source::Callback,
            NoticeSource::Reconciler => Source::Reconciler,
            NoticeSource::Statement => Source::Statement,
            NoticeSource::Unspecified => {
                return Err("the source is not one that this release knows".into());
            }
        };
        let says = match (message.refund, message.paid) {
            (Some(refund), _) => Says::Refunded {
                total_fen: Some(refund.total_fen).filter(|total| *total != 0),
            },
            (None, true) => Says::Paid,
            (None, false) => Says::Unpaid,
        };
        let from_platform = source != Source::Statement;
        check_texts(message, says == Says::Paid && from_platform)?;
        check_numbers(message, says == Says::Paid)?;
        let added = if message.coupon_added {
            message.coupon_fen
        } else {
            0
        };
        // Version 0.1.0 did not say whether it had added a coupon.
        let knows_cash = from_platform && (message.rules.is_some() || message.coupon_fen == 0);
        Ok(Self {
            message,
            source,
            channel: message.channel.clone(),
            platform_order_id: message.platform_order_id.as_str().into(),
            reused_id: None,
            reference: OrderId::known(&message.reference),
            payer: Payer::known(&message.payer),
            says,
            rules,
            server_id: ServerId::known(&message.server_id),
            role_id: RoleId::known(&message.role_id),
            cash_fen: knows_cash.then_some(message.amount_fen - added),
        })
    }

    /// The notice under the first id that is free for a payment of its own.
    ///
    /// The ids follow from the notice, so a restored ledger arrives at the same one.
    pub fn under_free_id(&self, is_taken: impl Fn(&PlatformOrderId) -> bool) -> Self {
        let (message, mut renamed) = (self.message, self.clone());
        let (amount, test) = (message.amount_fen.to_be_bytes(), [u8::from(message.test)]);
        while is_taken(&renamed.platform_order_id) {
            let taken = renamed.platform_order_id.as_bytes();
            let digest = hex_digest(&[taken, message.payer.as_bytes(), &amount, &test]);
            renamed.platform_order_id =
                format!("{}~{}", self.platform_order_id, &digest[..8]).into();
            renamed.reused_id = Some(self.platform_order_id.clone());
        }
        renamed
    }

    pub fn is_paid(&self) -> bool {
        self.says == Says::Paid
    }

    /// Whether its platform has an order query, whose -1 may have refunded it.
    pub fn may_be_denied(&self) -> bool {
        AnyPlatform::named(&self.message.platform).is_some_and(AnyPlatform::serves_order_query)
    }

    pub fn trace_id(&self) -> &'a str {
        topup_telemetry::trace::trace_id(&self.message.traceparent)
    }

    /// Whether it tells of the same money as `payment`.
    pub fn is_about(&self, payment: &Payment) -> bool {
        let same_payer = match (&self.payer, &payment.payer) {
            (Some(told), Some(recorded)) => told == recorded,
            _ => true,
        };
        // The channel may have started or stopped adding coupons since, and a file may count them or not.
        let coupon_fen = payment.coupon_fen.max(self.message.coupon_fen);
        let same_amount = match (self.cash_fen, payment.cash_fen) {
            (Some(told), Some(recorded)) => told == recorded,
            _ => [0, coupon_fen].contains(&(self.message.amount_fen - payment.amount_fen).abs()),
        };
        same_payer && same_amount && self.message.test == payment.test
    }
}

/// Version 0.1.0 queued notices without their platform's rules.
fn first_release_rules(platform: &str) -> Option<PlatformRules> {
    let platform: Platform = platform.parse().ok()?;
    Some(PlatformRules {
        amount_must_match: platform.signs_amount_at_checkout(),
        payer_may_differ: platform.payer_may_differ_from_login(),
    })
}

fn check_texts(message: &PaymentNotice, platform_says_paid: bool) -> Result<(), String> {
    // Each platform of version 0.1.0 names the payer.
    let needs_payer = platform_says_paid && message.rules.is_none();
    for (name, value, required) in [
        ("game", &message.game, true),
        ("channel", &message.channel, true),
        ("platform", &message.platform, true),
        ("platform_order_id", &message.platform_order_id, true),
        ("payer", &message.payer, needs_payer),
        ("reference", &message.reference, false),
        ("server_id", &message.server_id, false),
        ("role_id", &message.role_id, false),
        ("traceparent", &message.traceparent, false),
    ] {
        if required && value.is_empty() {
            return Err(format!("{name} is empty"));
        }
        if value.len() > MAX_ID_BYTES || value.contains('\0') {
            return Err(format!(
                "{name} has a NUL byte or more than {MAX_ID_BYTES} bytes"
            ));
        }
    }
    match message.raw.contains('\0') {
        true => Err("the raw notice has a NUL byte".into()),
        false => Ok(()),
    }
}

fn check_numbers(message: &PaymentNotice, is_paid: bool) -> Result<(), String> {
    let refunded = message.refund.map_or(0, |refund| refund.total_fen);
    let amounts = [message.amount_fen, message.coupon_fen, refunded];
    if amounts.into_iter().any(|fen| Fen::new(fen).is_none())
        || (is_paid && message.amount_fen == 0)
    {
        return Err("the amount is out of range".into());
    }
    match (0..=MAX_COINS).contains(&message.coins) {
        true => Ok(()),
        false => Err("the coins are out of range".into()),
    }
}
