use serde_json::json;

use super::{ORDER_ID, sign};
use crate::checkout::{CheckoutAttempt, integer_fen, require};
use crate::fields::{NUMBER, Shape};
use crate::{Checkout, Failure};

/// The checkout's signature is given to the browser. For a product named `x&status=99&cubeid=1` it would also be the
/// signature of a paid callback, so such names are refused.
const PRODUCT: Shape = Shape {
    description: "free of & and =",
    fits: |text| !text.contains(['&', '=']),
};

pub(super) fn start(attempt: &CheckoutAttempt) -> Result<Checkout, Failure> {
    let (purchase, credentials) = (attempt.purchase, attempt.account.credentials);
    require("order_id", purchase.order_id, &ORDER_ID)?;
    require("product_name", purchase.product_name, &PRODUCT)?;
    require("player", purchase.payer, &NUMBER)?;
    let app_id = credentials.required_app_id()?;
    let money = integer_fen(purchase.amount)?;
    let sign = sign(
        &[
            ("appid", app_id),
            ("money", &money.to_string()),
            ("orderid", purchase.order_id),
            ("product", purchase.product_name),
        ],
        credentials,
    );
    Ok(Checkout::Ready(json!({
        "orderid": purchase.order_id,
        "money": money,
        "product": purchase.product_name,
        "appid": app_id,
        "sign": sign,
        "ext": purchase.params.text_or("ext", ""),
    })))
}
