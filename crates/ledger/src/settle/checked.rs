//! A queued notice may come from any release, or from a mistake. Nothing in it is trusted until checked here.

use platform_core::{Fen, Platform};
use topup_messages::{NoticeSource, PaymentNotice};

use crate::Source;

/// The largest integer that every JSON reader holds exactly.
const MAX_COINS: i64 = (1 << 53) - 1;
/// Well inside what an index entry can hold.
const MAX_ID_BYTES: usize = 1024;

#[derive(Clone, Copy)]
pub(super) struct Checked<'a> {
    pub notice: &'a PaymentNotice,
    pub platform: Platform,
    pub source: Source,
}

impl<'a> Checked<'a> {
    pub fn new(notice: &'a PaymentNotice) -> Result<Self, String> {
        let platform = notice
            .platform
            .parse()
            .map_err(|_| "the platform is not one that this release knows")?;
        let source = match notice.source() {
            NoticeSource::Callback => Source::Callback,
            NoticeSource::Reconciler => Source::Reconciler,
            NoticeSource::Statement => Source::Statement,
            NoticeSource::Unspecified => {
                return Err("the source is not one that this release knows".into());
            }
        };
        for (name, value, required) in [
            ("game", &notice.game, true),
            ("channel", &notice.channel, true),
            ("platform_order_id", &notice.platform_order_id, true),
            (
                "payer",
                &notice.payer,
                notice.paid && source != Source::Statement,
            ),
            ("reference", &notice.reference, false),
            ("server_id", &notice.server_id, false),
            ("role_id", &notice.role_id, false),
            ("traceparent", &notice.traceparent, false),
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
        if notice.raw.contains('\0') {
            return Err("the raw notice has a NUL byte".into());
        }
        let in_range = |fen| Fen::new(fen).is_some();
        if !in_range(notice.amount_fen)
            || !in_range(notice.coupon_fen)
            || (notice.paid && notice.amount_fen == 0)
        {
            return Err("the amount is out of range".into());
        }
        if !(0..=MAX_COINS).contains(&notice.coins) {
            return Err("the coins are out of range".into());
        }
        Ok(Self {
            notice,
            platform,
            source,
        })
    }
}
