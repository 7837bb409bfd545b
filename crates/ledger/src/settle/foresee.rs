//! What an operator's action would do to wallets. The state machine says, with no lock and no write.

use std::slice;

use super::books::Books;
use crate::ids::or_empty;
use crate::machine::Effect;
use crate::{ActionError, Actions, Decision, Finding, Payment};

/// Coins, and perhaps a product, going into one wallet or out of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transfer {
    pub is_taken: bool,
    pub coins: i64,
    pub product_id: Option<String>,
    pub player: String,
    pub server_id: String,
    pub role_id: Option<String>,
}

impl Actions<'_> {
    /// What [`Self::decide`] would move, or why it would refuse.
    pub async fn foresee(
        self,
        payment: &Payment,
        decision: &Decision,
    ) -> Result<Vec<Transfer>, ActionError> {
        let txn = self.game(&payment.game)?.ledger.begin_reading().await?;
        let mut books = Books::peek(&txn, payment.place(), payment.reported_id()).await?;
        let slot = books.slot_of(payment).ok_or(ActionError::NotFound)?;
        books.decide(&txn, slot, decision, None, "").await?;
        Ok(transfers(&books))
    }

    /// Likewise for [`Self::grant_finding`] on a conflict.
    pub async fn foresee_conflict(self, finding: &Finding) -> Result<Vec<Transfer>, ActionError> {
        let claim = &self.conflicting_claim(finding).await?;
        let txn = self.game(&claim.game)?.ledger.begin_reading().await?;
        let mut books = Books::peek(&txn, claim.place(), &claim.platform_order_id).await?;
        books
            .read_for_claims(&txn, slice::from_ref(claim), &[])
            .await?;
        books.grant_conflict(&txn, claim, None, "").await?;
        Ok(transfers(&books))
    }
}

fn transfers(books: &Books) -> Vec<Transfer> {
    let whole = |payment: &Payment, is_taken| Transfer {
        is_taken,
        coins: payment.net_coins().count(),
        product_id: payment.product_id.as_deref().map(str::to_owned),
        player: or_empty(&payment.player).to_owned(),
        server_id: payment.server_id.to_string(),
        role_id: payment.role_id.as_deref().map(str::to_owned),
    };
    let effects = books.movements.iter().map(|movement| &movement.effect);
    let of_each = effects.flat_map(|effect| match effect {
        Effect::Grant(payment) => vec![whole(payment, false)],
        Effect::Reverse(payment) => vec![whole(payment, true)],
        // A partial refund takes its share of the coins, and leaves the product.
        Effect::Correct { from, to } if from.refunded_fen != to.refunded_fen => vec![Transfer {
            coins: from.net_coins().count() - to.net_coins().count(),
            product_id: None,
            ..whole(from, true)
        }],
        Effect::Correct { from, to } => vec![whole(from, true), whole(to, false)],
        Effect::MarkOrder(..) => Vec::new(),
    });
    of_each.collect()
}
