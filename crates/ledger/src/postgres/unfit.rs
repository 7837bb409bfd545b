//! Setups that the ledger refuses, each with its fix.

use sea_orm::{DbErr, RuntimeErr};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unfit {
    #[error(
        "the database's encoding is {0}, which can't hold every name that a player may have. Use one made with \
         `createdb --encoding=UTF8 --locale=C --template=template0`; pg_dump and psql move any data to it"
    )]
    Encoding(String),
    #[error(
        "database.url leads to a pooler in transaction or statement mode, where a connection loses its settings and \
         its prepared statements. Use session mode (in PgBouncer, pool_mode = session for this database), or connect \
         directly"
    )]
    SharesSessions,
    #[error(
        "database.url leads to a read/write-splitting endpoint: writes reach the primary, but reads go to a replica, \
         which may lack granted payments. Use the primary's own endpoint, or turn splitting off for this one"
    )]
    SplitsReads,
    #[error(
        "database.url leads to a standby, not to the primary: point it at the primary, or promote the standby"
    )]
    Standby,
    #[error("TLS to the database failed: {0}")]
    Tls(String),
}

impl Unfit {
    /// The unsupported setup that a server's error points to, if any.
    pub(crate) fn shown_by(error: &DbErr) -> Option<Self> {
        const NO_SUCH_PREPARED_STATEMENT: &str = "26000";
        const DUPLICATE_PREPARED_STATEMENT: &str = "42P05";

        let (DbErr::Conn(RuntimeErr::SqlxError(error))
        | DbErr::Exec(RuntimeErr::SqlxError(error))
        | DbErr::Query(RuntimeErr::SqlxError(error))) = error
        else {
            return None;
        };
        let error = error.as_database_error()?;
        match &*error.code()? {
            NO_SUCH_PREPARED_STATEMENT | DUPLICATE_PREPARED_STATEMENT => Some(Self::SharesSessions),
            topup_postgres_tls::REFUSED => Some(Self::Tls(error.message().to_owned())),
            _ => None,
        }
    }
}
