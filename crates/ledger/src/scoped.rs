//! The ledger as one operator may use it. The console has no other way to the database.

use sea_orm::{ColumnTrait, EntityTrait, PrimaryKeyTrait, QueryFilter, Select};
use topup_config::{Config, Scope};

use crate::timed::Pool;
use crate::{Ledger, LedgerError, RelayBacklog, Result, Tenant, WebhookBacklog, tables};

/// The records of some games. Any other record is absent from lists, and gives [`LedgerError::OutOfScope`] if named.
#[derive(Clone)]
pub struct ScopedLedger {
    pub(crate) whole: Ledger,
    pub(crate) scope: Scope,
}

/// A table whose rows each belong to a game.
pub(crate) trait OfGame: EntityTrait {
    const GAME: Self::Column;
}

macro_rules! of_game {
    ($($table:ident),+) => {$(
        impl OfGame for tables::$table::Entity {
            const GAME: Self::Column = tables::$table::Column::Game;
        }
    )+};
}

of_game!(
    approvals,
    comparisons,
    conflict_names,
    credits,
    daily_totals,
    denials,
    findings,
    movements,
    operator_actions,
    orders,
    outbox,
    parked_messages,
    pauses,
    payments,
    refusals,
    wallets
);

type Key<E> = <<E as EntityTrait>::PrimaryKey as PrimaryKeyTrait>::ValueType;

impl Ledger {
    pub fn scoped(&self, scope: Scope) -> ScopedLedger {
        ScopedLedger {
            whole: self.clone(),
            scope,
        }
    }
}

impl ScopedLedger {
    /// The rows of `E` that are in scope.
    pub(crate) fn find<E: OfGame>(&self) -> Select<E> {
        self.narrow(E::find())
    }

    pub(crate) async fn find_by_id<E: OfGame>(
        &self,
        id: impl Into<Key<E>>,
    ) -> Result<Option<E::Model>> {
        Ok(self.narrow(E::find_by_id(id)).one(self.reader()).await?)
    }

    fn narrow<E: OfGame>(&self, select: Select<E>) -> Select<E> {
        match &self.scope {
            Scope::All => select,
            Scope::Only(games) => select.filter(E::GAME.is_in(games.iter())),
        }
    }

    /// The pool on which to run a query from [`Self::find`].
    pub(crate) fn reader(&self) -> &Pool {
        &self.whole.reader
    }

    pub fn has_every_game(&self) -> bool {
        self.scope == Scope::All
    }

    pub fn game<'a>(&'a self, game: &'a str) -> Result<Tenant<'a>> {
        match self.scope.has(game) {
            true => Ok(self.whole.game(game)),
            false => Err(LedgerError::OutOfScope),
        }
    }

    pub async fn relay_backlog(&self) -> Result<RelayBacklog> {
        self.whole.relay().relay_backlog_of(&self.scope).await
    }

    pub async fn webhook_backlog(&self, config: &Config) -> Result<Vec<WebhookBacklog>> {
        let mut games = self.whole.webhooks().backlog(config).await?;
        games.retain(|backlog| self.scope.has(&backlog.game));
        Ok(games)
    }
}
