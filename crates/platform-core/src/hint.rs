//! Notices that prove nothing, and only tell which purchase to ask the platform about.

use std::fmt;

use crate::fields::{Shape, is_printable};
use crate::{Fen, Params, Refusal};

/// Only visible ASCII, since the token may be sent in an HTTP header.
const PURCHASE_TOKEN: Shape = Shape {
    description: "up to 1024 ASCII characters, without spaces",
    fits: |text| text.len() <= 1024 && text.bytes().all(|byte| byte.is_ascii_graphic()),
};

const PRODUCT: Shape = Shape {
    description: "up to 200 characters, without control characters",
    fits: |text| is_printable(text, 200),
};

/// A purchase that somebody says was made. Anybody can make one up.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Hint {
    /// What the platform knows the purchase by.
    pub token: String,
    /// The platform's id of the product, or `""` if it need not be told that.
    pub product_id: String,
    /// Whether the notice speaks of a refund.
    pub says_refunded: bool,
}

impl Hint {
    /// Reads the token from the field `token`, and the product from the field `product` if the platform has one.
    pub(crate) fn read(
        values: &Params,
        token: &'static str,
        product: Option<&'static str>,
    ) -> Result<Self, Refusal> {
        let product_id = product.map(|product| values.id(product, &PRODUCT));
        Ok(Self {
            token: values.id(token, &PURCHASE_TOKEN)?,
            product_id: product_id.transpose()?.unwrap_or_default(),
            says_refunded: false,
        })
    }
}

/// Leaves out the token.
impl fmt::Debug for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Hint({:?})", self.product_id)
    }
}

/// A payment that was granted, for a platform that waits to hear so.
#[derive(Clone, Copy, Debug)]
pub struct Granted<'a> {
    /// The hint that led to it. It is empty on a platform that sends signed notices.
    pub hint: &'a Hint,
    /// As in [`Notice::platform_order_id`](crate::Notice::platform_order_id).
    pub platform_order_id: &'a str,
    /// Our order id, or `""`.
    pub order_id: &'a str,
    /// Who paid, or `""`.
    pub payer: &'a str,
    /// What was paid.
    pub amount: Fen,
}
