use std::fmt;

/// An amount of renminbi in whole fen (hundredths of a yuan), from zero to [`Fen::MAX`].
///
/// ```
/// use platform_core::Fen;
///
/// assert_eq!(Fen::parse_yuan("19.9")?.get(), 1990);
/// assert!(Fen::parse_yuan("0.001").is_err());
/// # Ok::<(), platform_core::AmountError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fen(i64);

/// Why a text is not an amount of money.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AmountError {
    /// It has a sign, an exponent, a space, a leading zero or anything else but a plain number.
    #[error("is not a plain unsigned number")]
    NotANumber,
    /// It has a third decimal place.
    #[error("has a fraction of a fen")]
    FractionOfFen,
    /// It is above [`Fen::MAX`].
    #[error("is too large")]
    TooLarge,
    /// It is zero, where something was said to be paid.
    #[error("is zero")]
    Zero,
}

impl Fen {
    /// No money.
    pub const ZERO: Self = Self(0);
    /// 100 billion yuan: above any payment, and exact as a JSON number in every language.
    pub const MAX: Self = Self(10_000_000_000_000);

    /// The amount, unless it is negative or above [`Fen::MAX`].
    pub const fn new(fen: i64) -> Option<Self> {
        if fen >= 0 && fen <= Self::MAX.0 {
            Some(Self(fen))
        } else {
            None
        }
    }

    /// The number of fen.
    pub const fn get(self) -> i64 {
        self.0
    }

    /// The sum, unless it is above [`Fen::MAX`].
    pub const fn checked_add(self, other: Self) -> Option<Self> {
        Self::new(self.0 + other.0)
    }

    /// Reads a whole number of fen, such as `600`.
    pub fn parse_fen(text: &str) -> Result<Self, AmountError> {
        Self::new(whole_number(text)?).ok_or(AmountError::TooLarge)
    }

    /// Reads decimal yuan, such as `6`, `6.00` or `0.01`, exactly.
    pub fn parse_yuan(text: &str) -> Result<Self, AmountError> {
        let (yuan, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let yuan = whole_number(yuan)?;
        if !is_digits(fraction) {
            return Err(AmountError::NotANumber);
        }
        let fen = match *fraction.trim_end_matches('0').as_bytes() {
            [] => 0,
            [jiao] => (jiao - b'0') * 10,
            [jiao, fen] => (jiao - b'0') * 10 + (fen - b'0'),
            _ => return Err(AmountError::FractionOfFen),
        };
        yuan.checked_mul(100)
            .and_then(|whole| whole.checked_add(fen.into()))
            .and_then(Self::new)
            .ok_or(AmountError::TooLarge)
    }

    /// The shortest decimal form in yuan: `6`, `19.9`, `0.01`.
    pub fn yuan(self) -> String {
        match (self.0 / 100, self.0 % 100) {
            (yuan, 0) => yuan.to_string(),
            (yuan, fen) if fen % 10 == 0 => format!("{yuan}.{}", fen / 10),
            (yuan, fen) => format!("{yuan}.{fen:02}"),
        }
    }

    /// The number of yuan, if no fen are left over.
    pub const fn whole_yuan(self) -> Option<i64> {
        if self.0 % 100 == 0 {
            Some(self.0 / 100)
        } else {
            None
        }
    }
}

/// Shows the amount as `¥19.90`.
impl fmt::Display for Fen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "¥{}.{:02}", self.0 / 100, self.0 % 100)
    }
}

fn whole_number(text: &str) -> Result<i64, AmountError> {
    // Refuse a leading zero. No platform pads an amount, so one suggests that a digit was moved over from the previous
    // signed field.
    if !is_digits(text) || (text.len() > 1 && text.starts_with('0')) {
        return Err(AmountError::NotANumber);
    }
    text.parse().map_err(|_| AmountError::TooLarge)
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
