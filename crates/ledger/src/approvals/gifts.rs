//! The approval limit. Every action that gives coins checks it, in the transaction that gives them.

use sea_orm::{ConnectionTrait, DbBackend};
use serde::{Deserialize, Serialize};

use super::{Approval, ApprovalStatus};
use crate::ids::or_empty;
use crate::timed::Transaction;
use crate::{ActionError, DAY_MS, Money, Payment, Signoff, now_ms, sql};

/// How much the operator of a [`Signoff`] may give.
#[derive(Clone, Debug)]
pub enum Authority {
    Unlimited,
    /// At most this much in any 24 hours, summed over all games, so that splitting an action can't avoid the limit.
    UpTo(Money),
    /// A second admin is approving the action, which may give at most what `approval` asked for.
    Approved {
        approval: Box<Approval>,
        by: Box<Signoff>,
    },
}

/// What an action gives. It is stored as JSON.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gift {
    pub game: String,
    pub payment_id: Option<i64>,
    /// What a player would pay for it.
    pub worth_fen: i64,
    /// `None` if the number of coins is not known before the grant.
    pub coins: Option<i64>,
    pub to: Beneficiary,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Beneficiary {
    Wallet {
        player: String,
        server_id: String,
        product_id: Option<String>,
    },
    /// The payers who wait on a paused channel.
    Channel(String),
}

impl Gift {
    /// The gift that a payment's current grant makes. `id` is the payment on which the operator acted.
    pub(crate) fn of_grant(payment: &Payment, id: i64) -> Self {
        // An operator can declare that a coupon paid most of an order, and the product is then delivered for little
        // cash. So a delivered product counts at its full price.
        let price = payment.product_id.as_ref().map(|_| payment.ordered_fen);
        let worth_fen = payment.worth().max(price.unwrap_or_default()).fen();
        // An order can promise any number of coins for its price, so the coins are valued at the game's usual rate.
        let by_rate = payment.rate_coins.unwrap_or(payment.coins).count().max(1);
        let of_coins = i128::from(payment.worth().fen()) * i128::from(payment.coins.count())
            / i128::from(by_rate);
        Self {
            game: payment.game.to_string(),
            payment_id: Some(id),
            worth_fen: worth_fen.max(of_coins.try_into().unwrap_or(i64::MAX)),
            coins: Some(payment.net_coins().count()),
            to: Beneficiary::Wallet {
                player: or_empty(&payment.player).to_owned(),
                server_id: payment.server_id.to_string(),
                product_id: payment.product_id.as_deref().map(str::to_owned),
            },
        }
    }

    fn is_within(&self, asked: &Self) -> bool {
        (&self.game, self.payment_id, &self.to) == (&asked.game, asked.payment_id, &asked.to)
            && self.worth_fen <= asked.worth_fen
            && self.coins <= asked.coins
    }
}

impl Signoff {
    /// When the operator decided. That is now, unless the action has waited for approval.
    pub(crate) fn decided_at(&self) -> i64 {
        match &self.authority {
            Authority::Approved { approval, .. } => approval.requested_at,
            _ => now_ms(),
        }
    }

    /// Fails unless the operator may give `gift`. On success it uses up that much of the operator's allowance, or
    /// closes the approval.
    pub(crate) async fn authorize(&self, txn: &Transaction, gift: Gift) -> Result<(), ActionError> {
        match &self.authority {
            Authority::Unlimited => Ok(()),
            Authority::UpTo(limit) => {
                match draw_on_allowance(txn, &self.operator, Money(gift.worth_fen), *limit).await? {
                    true => Ok(()),
                    false => Err(ActionError::NeedsApproval(Box::new(gift))),
                }
            }
            Authority::Approved { approval, .. } if !gift.is_within(&approval.gift()?) => {
                Err(ActionError::RequestOutdated)
            }
            Authority::Approved { approval, by } => {
                (approval.close(txn, ApprovalStatus::Approved, by).await).map(drop)
            }
        }
    }
}

/// Takes `worth` from the operator's allowance for the last 24 hours. Returns false if too little is left.
async fn draw_on_allowance(
    txn: &Transaction,
    operator: &str,
    worth: Money,
    limit: Money,
) -> crate::Result<bool> {
    if worth == Money::ZERO {
        return Ok(true);
    }
    // The allowance spans all games, so a game's lock does not stop one admin from spending it twice at once. Lock the
    // admin's name too. SQLite needs no such lock, since it has only one writer.
    if txn.get_database_backend() == DbBackend::Postgres {
        let lock = "SELECT pg_advisory_xact_lock(hashtext('recent_gifts'), hashtext($1))";
        sql::execute(txn, lock, [operator.into()]).await?;
    }
    let now = now_ms();
    let expire = "DELETE FROM recent_gifts WHERE operator = $1 AND created_at < $2";
    sql::execute(txn, expire, [operator.into(), (now - DAY_MS).into()]).await?;
    let draw = "INSERT INTO recent_gifts (operator, worth_fen, created_at) SELECT $1, $2, $3
        WHERE (SELECT coalesce(sum(worth_fen), 0) FROM recent_gifts WHERE operator = $1) <= $4";
    let room = (limit - worth).fen();
    let values = [operator.into(), worth.into(), now.into(), room.into()];
    Ok(sql::execute(txn, draw, values).await? > 0)
}
