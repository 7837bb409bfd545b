//! A type for each kind of id, so that one can't be passed for another.

use std::fmt;
use std::ops::Deref;

use sea_orm::sea_query::{ArrayType, ColumnType, Nullable, ValueType, ValueTypeErr};
use sea_orm::{ColIdx, DbErr, QueryResult, TryFromU64, TryGetError, TryGetable, Value};

/// Defines id types. In `Name = stored;`, `stored` is what a column holds for `None`: NULL or empty text. Both are read
/// back as `None`.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident = $unknown:expr;)+) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
        pub struct $name(String);

        impl $name {
            /// `None` for empty text.
            pub fn known(text: &str) -> Option<Self> {
                (!text.is_empty()).then(|| text.into())
            }

            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        impl<T: AsRef<str> + ?Sized> PartialEq<&T> for $name {
            fn eq(&self, text: &&T) -> bool {
                self.0 == text.as_ref()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self(text.to_owned())
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                Self(text)
            }
        }

        impl From<$name> for String {
            fn from(id: $name) -> Self {
                id.0
            }
        }

        impl From<$name> for Value {
            fn from(id: $name) -> Self {
                id.0.into()
            }
        }

        impl From<&$name> for Value {
            fn from(id: &$name) -> Self {
                id.as_str().into()
            }
        }

        impl TryGetable for $name {
            fn try_get_by<I: ColIdx>(row: &QueryResult, index: I) -> Result<Self, TryGetError> {
                match String::try_get_by(row, index)? {
                    text if text.is_empty() => Err(TryGetError::Null(format!("{index:?}"))),
                    text => Ok(Self(text)),
                }
            }
        }

        impl ValueType for $name {
            fn try_from(value: Value) -> Result<Self, ValueTypeErr> {
                <String as ValueType>::try_from(value).map(Self)
            }

            fn type_name() -> String {
                stringify!($name).to_owned()
            }

            fn array_type() -> ArrayType {
                ArrayType::String
            }

            fn column_type() -> ColumnType {
                ColumnType::Text
            }
        }

        impl Nullable for $name {
            fn null() -> Value {
                Value::String($unknown)
            }
        }

        impl TryFromU64 for $name {
            fn try_from_u64(_: u64) -> Result<Self, DbErr> {
                Err(DbErr::ConvertFromU64(stringify!($name)))
            }
        }
    )+};
}

const NULL: Option<String> = None;
const EMPTY: Option<String> = Some(String::new());

ids! {
    /// A game's name in the configuration.
    GameId = NULL;
    /// A channel's name within its game.
    ChannelId = NULL;
    /// A platform account, named `game/channel` after the first channel that used it.
    AccountId = NULL;
    /// The platform's number for a payment.
    PlatformOrderId = NULL;
    /// A game's number for an order.
    OrderId = EMPTY;
    /// The platform's name for whoever paid: a [`PlayerId`] without its channel.
    Payer = EMPTY;
    /// A channel's name, a colon and a [`Payer`].
    PlayerId = EMPTY;
    /// A game server, or [`crate::NO_SERVER`].
    ServerId = EMPTY;
    /// A player's character.
    RoleId = EMPTY;
    /// What an order buys besides coins.
    ProductId = EMPTY;
    /// Marks an order that a wallet may buy only once. Of a wallet's orders with the same key, only one delivers its
    /// product.
    OnceKey = NULL;
}

/// An id as events, exports and the released columns hold it: empty if it is unknown.
pub fn or_empty<T: Deref<Target = str>>(id: &Option<T>) -> &str {
    id.as_deref().unwrap_or_default()
}
