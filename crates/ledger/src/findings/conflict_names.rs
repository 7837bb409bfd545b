//! The ids that conflicting claims name. The payment has other ids, so a search for these would not find it.

use sea_orm::ConnectionTrait;

use crate::Result;
use crate::claims::Claim;
use crate::rows::Rows;
use crate::tables::conflict_names::Model;

/// A callback's text may be longer than an index can hold.
const MAX_CHARS: usize = 200;

/// `text` as the table `conflict_names` has it.
pub(crate) fn stored(text: &str) -> String {
    text.chars().take(MAX_CHARS).collect()
}

/// Records the names in claims that have each just raised a conflict.
pub(crate) async fn record(db: &impl ConnectionTrait, claims: Vec<&Claim>) -> Result<()> {
    let mut rows = Vec::new();
    for claim in claims {
        let names = [
            (claim.payer.as_deref(), true),
            (claim.reference.as_deref(), false),
            (claim.role_id.as_deref(), false),
        ];
        rows.extend(names.into_iter().filter_map(|(name, is_payer)| {
            Some(Model {
                name: stored(name?),
                is_payer,
                game: claim.game.to_string(),
                payment_id: claim.payment_id,
            })
        }));
    }
    let rows = Vec::from_iter(&rows);
    let rows = Rows::models(&rows, None);
    rows.insert(db, "conflict_names", "ON CONFLICT DO NOTHING")
        .await
}
