//! How a platform's settlement files name a payment.

use crate::Platform;

impl Platform {
    /// Headings that only this platform's files have over its order ids.
    pub fn order_id_headings(self) -> &'static [&'static str] {
        match self {
            Self::P4399 | Self::P4399H5 => &["4399订单号"],
            Self::Junhai => &["君海订单号", "jh_order_id"],
            Self::Cubejoy | Self::Vronline => &[],
        }
    }
}
