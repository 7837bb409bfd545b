use sea_orm::sea_query::{ArrayType, ColumnType, ValueType, ValueTypeErr};
use sea_orm::{ActiveEnum, ColIdx, DbErr, Iterable, QueryResult, TryGetError, TryGetable, Value};

use super::Doubt;

/// A set of doubts. It is stored as their comma-separated names, or as NULL if it is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Doubts(u32);

impl Doubts {
    pub fn has(self, doubt: Doubt) -> bool {
        self.0 & (1 << doubt as u32) != 0
    }

    pub fn has_any(self, doubts: &[Doubt]) -> bool {
        doubts.iter().any(|doubt| self.has(*doubt))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The doubts in the set, most serious first.
    pub fn iter(self) -> impl Iterator<Item = Doubt> {
        Doubt::iter().filter(move |doubt| self.has(*doubt))
    }

    fn read(names: Option<String>) -> Result<Self, DbErr> {
        let names = names.iter().flat_map(|names| names.split(','));
        names
            .map(|name| Doubt::try_from_value(&name.to_owned()))
            .collect()
    }
}

impl FromIterator<Doubt> for Doubts {
    fn from_iter<I: IntoIterator<Item = Doubt>>(doubts: I) -> Self {
        Self((doubts.into_iter()).fold(0, |set, doubt| set | (1 << doubt as u32)))
    }
}

impl From<Doubts> for Value {
    fn from(doubts: Doubts) -> Self {
        let names = Vec::from_iter(doubts.iter().map(ActiveEnum::into_value));
        (!names.is_empty()).then(|| names.join(",")).into()
    }
}

impl TryGetable for Doubts {
    fn try_get_by<I: ColIdx>(row: &QueryResult, index: I) -> Result<Self, TryGetError> {
        Ok(Self::read(TryGetable::try_get_by(row, index)?)?)
    }
}

impl ValueType for Doubts {
    fn try_from(value: Value) -> Result<Self, ValueTypeErr> {
        Self::read(ValueType::try_from(value)?).map_err(|_| ValueTypeErr)
    }

    fn type_name() -> String {
        "Doubts".to_owned()
    }

    fn array_type() -> ArrayType {
        ArrayType::String
    }

    fn column_type() -> ColumnType {
        ColumnType::Text
    }
}
