//! Free coins.

use topup_ledger::{Acted, ActionError, Credit, Credited, EntryKind, NO_SERVER, check_player};

use super::fields::check_server;
use super::{Done, Finished, Submitted};
use crate::problem::{Problem, Result};
use crate::ui::links;
use crate::visit::Visit;

/// How far back a form looks for free coins that were given after its page was drawn.
const RECENT_ENTRIES: i64 = 100;

pub(super) async fn credit(
    visit: &Visit,
    game: &str,
    player: &str,
    submitted: &Submitted,
) -> Result<Finished> {
    let configured = visit.config.game(game).ok_or(Problem::NotFound)?;
    submitted.form.allow(&["coins", "server_id"])?;
    let player = &check_player(configured, player).map_err(Problem::BadPlayer)?;
    let server_id = submitted
        .form
        .server_id()?
        .unwrap_or_else(|| NO_SERVER.into());
    let coins = submitted.form.coins()?;
    let signoff = &submitted.signoff;
    let wallet = visit.ledger.game(game)?.wallet(player, &server_id);
    let credit = Credit {
        coins,
        coins_per_yuan: configured.coins_per_yuan,
        reason: &signoff.reason,
        idempotency_key: &format!(
            "console/{}/{player}/{server_id}/{coins}",
            signoff.submission
        ),
    };
    let history = wallet.history(None, RECENT_ENTRIES).await?;
    // Check the server id only for a new wallet. If the player already has a wallet there, the server exists, whatever
    // its id looks like.
    if history.is_empty() {
        let channel = player.split(':').next().unwrap_or_default();
        check_server(visit, game, channel, player, &server_id)?;
    }
    let seen_at = submitted.form.parsed("seen")?.unwrap_or(i64::MAX);
    let since = Vec::from_iter(
        history
            .iter()
            .filter(|e| e.kind == EntryKind::Credit && e.created_at > seen_at),
    );
    let is_its_own = |key: &String| key.ends_with(credit.idempotency_key);
    if !since.is_empty()
        && !since
            .iter()
            .any(|e| e.idempotency_key.as_ref().is_some_and(is_its_own))
    {
        return Err(ActionError::Stale.into());
    }
    let acted = match wallet.credit(credit, Some(signoff)).await? {
        Credited::Done { .. } => Acted::Done,
        Credited::Repeated { .. } | Credited::KeyReused => Acted::AlreadyDone,
        Credited::TooMany => return Err(Problem::Invalid("coins")),
    };
    if configured.has_own_call() {
        wallet.ask_by_hand(coins, credit.idempotency_key).await?;
    }
    Ok((
        acted,
        Done::Credited,
        links::player(game, player, &server_id),
    ))
}
