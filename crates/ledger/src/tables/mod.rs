//! The tables as sea-orm entities, for plain reads and single-row writes. Set-based statements use `rows` and `sql`.

pub(crate) mod channel_accounts;
pub(crate) mod confirmations;
pub(crate) mod conflicts;
pub(crate) mod console_sessions;
pub(crate) mod credits;
pub(crate) mod daily_totals;
pub(crate) mod denials;
pub(crate) mod findings;
pub(crate) mod games;
pub(crate) mod leases;
pub(crate) mod ledger_entries;
pub(crate) mod marks;
pub(crate) mod merges;
pub(crate) mod notices;
pub(crate) mod operator_actions;
pub(crate) mod outbox;
pub(crate) mod parked_messages;
pub(crate) mod refusals;
pub(crate) mod relay_cursors;
pub(crate) mod relay_replays;
pub(crate) mod spends;
pub(crate) mod wallets;
pub(crate) mod webhook_attempts;
pub(crate) mod webhook_deliveries;

use sea_orm::sea_query::Expr;
use sea_orm::{ColumnTrait, ExprTrait, Value};

pub(crate) use crate::orders::entity as orders;
pub(crate) use crate::payments::entity as payments;

/// `column = value`, with the value in the statement's text.
///
/// A planner uses a partial index only if the query spells out its predicate, so a bound value won't do.
pub(crate) fn is(column: impl ColumnTrait, value: impl Into<Value>) -> Expr {
    column.into_expr().eq(Expr::Constant(value.into()))
}

/// Like [`is`], for `<>`.
pub(crate) fn is_not(column: impl ColumnTrait, value: impl Into<Value>) -> Expr {
    column.into_expr().ne(Expr::Constant(value.into()))
}
