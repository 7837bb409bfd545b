use sea_orm::{DbErr, RuntimeErr, sqlx};

use crate::parked::storable;
use crate::{Detail, Unfit};

pub type Result<T, E = LedgerError> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum LedgerError {
    /// Nothing is wrong with the request: try it again later.
    #[error("the database is unavailable: {0}")]
    Unavailable(DbErr),
    /// A write may or may not have committed. Every write is safe to repeat.
    #[error("the database did not answer in time")]
    TimedOut,
    /// Nothing was written.
    #[error("the database is busy: another transaction holds a lock that this write needs")]
    Locked,
    /// The same data will be refused again.
    #[error("the database refused the data: {0}")]
    Refused(DbErr),
    #[error("the numbers are too large for the ledger")]
    Overflow,
    #[error("topup has a bug, and wrote nothing: it must hold that {0}")]
    Bug(&'static str),
    #[error("the database did not return a {0} that was just written")]
    Incomplete(&'static str),
    #[error("an event's JSON can't be written or read: {0}")]
    Json(String),
    #[error("the database is not set up for this release: run `topup migrate`")]
    NotMigrated,
    #[error(
        "the database's schema is too new for this topup, which does not know migration {0}: run the newer release"
    )]
    SchemaTooNew(String),
    /// The record belongs to a game that the operator may not see, or does not exist. Both give this error, so that it
    /// reveals nothing about other games.
    #[error("there is no such record")]
    OutOfScope,
    #[error("database.url can't be used: {0}")]
    BadUrl(String),
    #[error(transparent)]
    Unfit(#[from] Unfit),
}

impl LedgerError {
    /// Whether the fault lies in the data, so that trying again won't help.
    pub fn is_caused_by_data(&self) -> bool {
        self.fault_of_data().is_some()
    }

    /// If the fault lies in the data, the reason to give for parking the message.
    pub(crate) fn fault_of_data(&self) -> Option<Detail> {
        match self {
            Self::Refused(error) => Some(Detail::data_refused(&storable(&error.to_string()))),
            Self::Overflow => Some(Detail::too_large()),
            Self::Bug(_) | Self::Incomplete(_) | Self::Json(_) => Some(Detail::met_a_bug()),
            _ => None,
        }
    }
}

impl From<serde_json::Error> for LedgerError {
    fn from(error: serde_json::Error) -> Self {
        Self::Json(error.to_string())
    }
}

impl From<DbErr> for LedgerError {
    /// Anything not known to be the data's fault counts as an outage, which is retried and never parks a message.
    fn from(error: DbErr) -> Self {
        if crate::timed::ran_out(&error) {
            Self::TimedOut
        } else if waited_for_lock(&error) {
            Self::Locked
        } else if blames_data(&error) {
            Self::Refused(error)
        } else if let Some(unfit) = Unfit::shown_by(&error) {
            Self::Unfit(unfit)
        } else {
            Self::Unavailable(error)
        }
    }
}

fn said_by_database(error: &DbErr) -> Option<&(dyn sqlx::error::DatabaseError + 'static)> {
    match error {
        DbErr::Exec(RuntimeErr::SqlxError(cause)) | DbErr::Query(RuntimeErr::SqlxError(cause)) => {
            cause.as_database_error()
        }
        _ => None,
    }
}

/// Whether this is PostgreSQL's `lock_not_available` or `deadlock_detected`. SQLite's busy error is not included: it
/// has one lock for all games, so that error counts as an outage.
fn waited_for_lock(error: &DbErr) -> bool {
    let code = said_by_database(error).and_then(|cause| cause.code());
    matches!(code.as_deref(), Some("55P03" | "40P01"))
}

fn blames_data(error: &DbErr) -> bool {
    const SQLITE_TOOBIG: u32 = 18;
    const SQLITE_CONSTRAINT: u32 = 19;

    let Some(cause) = said_by_database(error) else {
        return false;
    };
    let code = cause.code().unwrap_or_default();
    if cause
        .try_downcast_ref::<sqlx::sqlite::SqliteError>()
        .is_some()
    {
        let primary = code.parse::<u32>().map(|extended| extended & 0xff);
        matches!(primary, Ok(SQLITE_TOOBIG | SQLITE_CONSTRAINT))
    } else {
        // SQLSTATE classes: data exception, integrity constraint, program limit.
        ["22", "23", "54"]
            .iter()
            .any(|class| code.starts_with(class))
    }
}
