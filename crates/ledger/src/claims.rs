//! A claim is one report of a payment: a callback, a poll's answer or a settlement file's row. It belongs to the game
//! that received it.
//!
//! A claim arrives as a `PaymentNotice`, which may be malformed or written by another release. `Claim::read` checks it
//! before anything else uses it.

use platform_core::{AnyPlatform, Fen, Platform};
use sea_orm::FromQueryResult;
use topup_messages::{NoticeSource, PaymentNotice, PlatformRules, Suspicion};

use crate::accounts::Place;
use crate::ids::{ChannelId, GameId, OrderId, Payer, RoleId, ServerId};
pub(crate) use crate::tables::claims::Model as Claim;
use crate::{Coins, Detail, Doubt, MAX_COINS, Money, Outcome, Payment, Says, Source, Witness};

/// Ids are indexed, and this is well below the size limit of a PostgreSQL index entry.
const MAX_ID_BYTES: i64 = 1024;

/// A claim as the console shows it. The optional fields are `None` for claims that older releases stored.
#[derive(Clone, Debug, FromQueryResult)]
pub struct StoredClaim {
    pub id: i64,
    pub source: Source,
    pub outcome: Outcome,
    pub raw: String,
    pub trace_id: String,
    pub received_at: i64,
    pub game: Option<GameId>,
    pub channel: Option<ChannelId>,
    pub product_id: Option<String>,
    pub passthrough: Option<String>,
    pub paid_at: Option<i64>,
    pub address: Option<String>,
}

impl Claim {
    /// Checks a notice and turns it into a claim. An error is the reason to park the notice. Settling later fills in
    /// `payment_id`, `outcome` and `signature_reused`.
    pub(crate) fn read(notice: &PaymentNotice) -> Result<Self, Detail> {
        let rules = (notice.rules)
            .or_else(|| first_release_rules(&notice.platform))
            .ok_or_else(Detail::unknown_platform)?;
        let source = match notice.source() {
            NoticeSource::Callback => Source::Callback,
            NoticeSource::Reconciler => Source::Reconciler,
            NoticeSource::Statement => Source::Statement,
            NoticeSource::Unspecified => return Err(Detail::unknown_source()),
        };
        let (doubt, is_paid) = match notice.suspicion() {
            Suspicion::Unspecified => (None, notice.paid),
            Suspicion::UnknownStatus => (Some(Doubt::UnknownStatus), false),
            Suspicion::Unexpected => (Some(Doubt::Unexpected), true),
            Suspicion::MaybeTest => (Some(Doubt::MaybeTest), true),
        };
        let refund = notice.refund.as_ref();
        let (says, refunded_fen) = match (refund.map(|refund| refund.total_fen), is_paid) {
            (Some(0), _) => (Says::Refunded, Fen::MAX.get()),
            (Some(total), _) => (Says::Refunded, total),
            (None, true) => (Says::Paid, 0),
            (None, false) => (Says::Unpaid, 0),
        };
        let from_platform = source != Source::Statement;
        check_texts(notice, says == Says::Paid && from_platform)?;
        let (amount, coupon) = (Money(notice.amount_fen), Money(notice.coupon_fen));
        let cash = if notice.coupon_added {
            amount - coupon
        } else {
            amount
        };
        let amounts = [amount, coupon, cash, Money(refunded_fen)];
        if amounts.iter().any(|money| Fen::new(money.fen()).is_none())
            || (says == Says::Paid && amount + coupon == Money::ZERO)
        {
            return Err(Detail::amount_out_of_range());
        }
        if !(0..=MAX_COINS).contains(&notice.coins) {
            return Err(Detail::coins_out_of_range());
        }
        // A notice from version 0.1.0 has no `rules`, and does not say whether its amount includes the coupon.
        let knows_cash = from_platform && (notice.rules.is_some() || coupon == Money::ZERO);
        // These fields are only informative, so a NUL in one is removed rather than made a reason to park the notice.
        let remark = |text: &str| (!text.is_empty()).then(|| text.replace('\0', ""));
        Ok(Self {
            payment_id: 0,
            id: notice.id,
            outcome: Outcome::Parked,
            game: notice.game.as_str().into(),
            channel: notice.channel.as_str().into(),
            platform: notice.platform.clone(),
            source,
            address: remark(&notice.address),
            raw: notice.raw.clone(),
            trace_id: topup_telemetry::trace::trace_id(&notice.traceparent).to_owned(),
            received_at: notice.received_at_ms,
            signature_reused: false,
            says,
            doubt,
            platform_order_id: notice.platform_order_id.as_str().into(),
            reference: OrderId::known(&notice.reference),
            payer: Payer::known(&notice.payer),
            server_id: ServerId::known(&notice.server_id),
            role_id: RoleId::known(&notice.role_id),
            amount_fen: amount,
            cash_fen: knows_cash.then_some(cash),
            coupon_fen: coupon,
            refunded_fen: Money(refunded_fen),
            test: notice.test,
            product_id: remark(&notice.product_id),
            passthrough: remark(&notice.passthrough),
            paid_at: notice.paid_at_ms,
            coins: Coins(notice.coins),
            require_order: notice.require_order,
            accept_test: notice.accept_test,
            amount_must_match: rules.amount_must_match,
            payer_may_differ: rules.payer_may_differ,
            hold_above_fen: notice.hold_above_fen.map(Money),
            pause_above_fen_per_hour: notice.pause_above_fen_per_hour.map(Money),
        })
    }

    /// The game and the channel that received the claim.
    pub(crate) fn place(&self) -> Place<'_> {
        (&self.game, &self.channel)
    }

    pub(crate) fn witness(&self) -> Witness {
        match self.source {
            Source::Statement => Witness::File,
            _ => Witness::Platform,
        }
    }

    /// The time at which the payment counts as paid. For a callback or a poll, that is when it arrived. A settlement
    /// file may come weeks later, so its row's own time is used.
    pub(crate) fn counts_at(&self) -> i64 {
        let own = self.paid_at.filter(|_| self.witness() == Witness::File);
        own.map_or(self.received_at, |time| time.min(self.received_at))
    }

    /// Whether the amount differs from `price` by a factor that suggests that the recipe names the wrong unit.
    pub(crate) fn is_in_another_unit(&self, price: Money) -> bool {
        let with_coupon = self.cash_fen.map(|cash| cash + self.coupon_fen);
        let is_off = |paid: Money| {
            let (paid, price) = (i128::from(paid.fen()), i128::from(price.fen()));
            // An amount that is too large may also have had a discount, so anything down to half price fits.
            let fits = |factor: i128| {
                paid * factor == price || (price * factor / 2..=price * factor).contains(&paid)
            };
            [100, 10_000, 1_000_000].into_iter().any(fits)
        };
        let is_a_recipes = || {
            self.platform.parse::<Platform>().is_err()
                && !AnyPlatform::named(&self.platform).is_some_and(AnyPlatform::is_test)
        };
        with_coupon.is_some_and(|all| all != price && (is_off(self.amount_fen) || is_off(all)))
            && is_a_recipes()
    }

    pub(crate) fn is_above_limit(&self) -> bool {
        (self.hold_above_fen).is_some_and(|limit| self.amount_fen > limit)
    }

    /// Whether this claim would raise the payment's amount, to more than the channel's `hold_above_yuan`.
    pub(crate) fn inflates(&self, payment: &Payment) -> bool {
        self.is_above_limit() && self.amount_fen > payment.amount_fen
    }

    /// Whether the claim's platform sends order queries. If so, a -1 answer may have refunded the payment.
    pub(crate) fn may_be_denied(&self) -> bool {
        AnyPlatform::named(&self.platform).is_some_and(AnyPlatform::serves_order_query)
    }
}

/// The rules for a notice that version 0.1.0 queued, since that version did not include them.
fn first_release_rules(platform: &str) -> Option<PlatformRules> {
    let platform: Platform = platform.parse().ok()?;
    Some(PlatformRules {
        amount_must_match: platform.signs_amount_at_checkout(),
        payer_may_differ: platform.payer_may_differ_from_login(),
    })
}

fn check_texts(notice: &PaymentNotice, platform_says_paid: bool) -> Result<(), Detail> {
    // A notice without `rules` is from version 0.1.0, whose platforms all name the payer.
    let needs_payer = platform_says_paid && notice.rules.is_none();
    for (name, value, required) in [
        ("game", &notice.game, true),
        ("channel", &notice.channel, true),
        ("platform", &notice.platform, true),
        ("platform_order_id", &notice.platform_order_id, true),
        ("payer", &notice.payer, needs_payer),
        ("reference", &notice.reference, false),
        ("server_id", &notice.server_id, false),
        ("role_id", &notice.role_id, false),
        ("traceparent", &notice.traceparent, false),
    ] {
        if required && value.is_empty() {
            return Err(Detail::field_empty(name));
        }
        if value.len() as i64 > MAX_ID_BYTES || value.contains('\0') {
            return Err(Detail::field_unfit(name, MAX_ID_BYTES));
        }
    }
    match notice.raw.contains('\0') {
        true => Err(Detail::raw_has_nul()),
        false => Ok(()),
    }
}
