//! Checks the format of parameters. Those that decide who gets how much are read strictly. The others are accepted as
//! they come, so that no real payment is refused over them.

use crate::fen::is_digits;
use crate::text::{decode_exactly, decode_text};
use crate::{AmountError, Credentials, Fen, Params, Refusal};

/// Longer than any order id of ours, and short enough for a database index.
pub(crate) const MAX_FREE_TEXT_CHARS: usize = 255;

/// A rule for an id, with the words that describe it in a refusal.
pub(crate) struct Shape {
    pub description: &'static str,
    pub fits: fn(&str) -> bool,
}

pub(crate) const DIGITS: Shape = Shape {
    description: "up to 20 digits",
    fits: |text| is_digits(text) && text.len() <= 20,
};

/// For an id that a platform reads as a number, where `07` and `7` must not be two players.
pub(crate) const NUMBER: Shape = Shape {
    description: "a number without leading zeros",
    fits: |text| {
        text.parse::<u64>()
            .is_ok_and(|number| number.to_string() == text)
    },
};

pub(crate) const TOKEN: Shape = Shape {
    description: "up to 8192 characters, without control characters",
    fits: |text| is_printable(text, 8192),
};

/// A token that goes into a text that we sign. With an `&` in it, a player could add fields to that text. An `=` alone
/// can't add one, and is allowed since it may be base64 padding.
pub(crate) const SIGNED_TOKEN: Shape = Shape {
    description: "up to 8192 characters, without & or control characters",
    fits: |text| is_printable(text, 8192) && !text.contains('&'),
};

/// An id that its platform says little about.
pub(crate) const OPAQUE_ID: Shape = Shape {
    description: "up to 100 characters, without & or control characters",
    fits: |text| is_printable(text, 100) && !text.contains('&'),
};

pub(crate) fn is_printable(text: &str, max_chars: usize) -> bool {
    text.chars().count() <= max_chars && !text.contains(char::is_control)
}

pub(crate) fn read_amount(
    field: &'static str,
    value: &[u8],
    parse: fn(&str) -> Result<Fen, AmountError>,
) -> Result<Fen, Refusal> {
    if value.is_empty() {
        return Err(Refusal::Missing(field));
    }
    parse(&decode_text(value)).map_err(|error| Refusal::BadAmount { field, error })
}

impl Params {
    pub(crate) fn required(&self, field: &'static str) -> Result<&[u8], Refusal> {
        self.get(field)
            .filter(|value| !value.is_empty())
            .ok_or(Refusal::Missing(field))
    }

    pub(crate) fn id(&self, field: &'static str, shape: &Shape) -> Result<String, Refusal> {
        decode_exactly(self.required(field)?)
            .filter(|text| (shape.fits)(text))
            .map(String::from)
            .ok_or(Refusal::Malformed {
                field,
                expected: shape.description,
            })
    }

    /// An id, or `""` if it is absent or empty.
    pub(crate) fn optional_id(
        &self,
        field: &'static str,
        shape: &Shape,
    ) -> Result<String, Refusal> {
        match self.id(field, shape) {
            Err(Refusal::Missing(_)) => Ok(String::new()),
            id => id,
        }
    }

    pub(crate) fn free_text(&self, field: &str) -> String {
        decode_text(self.get(field).unwrap_or_default())
            .chars()
            .take(MAX_FREE_TEXT_CHARS)
            .collect()
    }

    pub(crate) fn text_or(&self, field: &str, default: &str) -> String {
        self.get(field).map_or(default.into(), decode_text).into()
    }

    pub(crate) fn amount(
        &self,
        field: &'static str,
        parse: fn(&str) -> Result<Fen, AmountError>,
    ) -> Result<Fen, Refusal> {
        read_amount(field, self.get(field).unwrap_or_default(), parse)
    }

    /// The amount of a notice. If nothing was paid it decides nothing, and may be anything.
    pub(crate) fn notice_amount(
        &self,
        field: &'static str,
        parse: fn(&str) -> Result<Fen, AmountError>,
        paid: bool,
    ) -> Result<Fen, Refusal> {
        match self.amount(field, parse) {
            amount if !paid => Ok(amount.unwrap_or_default()),
            Ok(Fen::ZERO) => Err(Refusal::zero(field)),
            amount => amount,
        }
    }

    pub(crate) fn check_app_id(
        &self,
        field: &'static str,
        credentials: &Credentials,
    ) -> Result<(), Refusal> {
        if self.required(field)? == credentials.required_app_id()?.as_bytes() {
            Ok(())
        } else {
            Err(Refusal::WrongApp(field))
        }
    }
}
