//! Why a request is turned away.

use platform_core::Refusal;

/// The reasons to refuse a request that don't depend on its platform. [`Refusal`] has those that do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    UnknownPath,
    UnknownChannel,
    WrongMethod,
    JsonBody,
    MultipartBody,
    TooLarge,
    Incomplete,
    MalformedHttp,
    Overloaded,
    NotStored,
    BadGameFile,
}

impl Cause {
    pub const ALL: [Self; 11] = [
        Self::UnknownPath,
        Self::UnknownChannel,
        Self::WrongMethod,
        Self::JsonBody,
        Self::MultipartBody,
        Self::TooLarge,
        Self::Incomplete,
        Self::MalformedHttp,
        Self::Overloaded,
        Self::NotStored,
        Self::BadGameFile,
    ];

    /// Its name in logs, metrics and the ledger.
    pub fn label(self) -> &'static str {
        match self {
            Self::UnknownPath => "unknown_path",
            Self::UnknownChannel => "unknown_channel",
            Self::WrongMethod => "wrong_method",
            Self::JsonBody => "json_body",
            Self::MultipartBody => "multipart_body",
            Self::TooLarge => "too_large",
            Self::Incomplete => "incomplete",
            Self::MalformedHttp => "malformed_http",
            Self::Overloaded => "overloaded",
            Self::NotStored => "not_stored",
            Self::BadGameFile => "bad_game_file",
        }
    }
}

/// Why a request to a channel did not verify.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refused {
    /// What the platform is told.
    pub refusal: Refusal,
    /// For logs and the console: a label in `cause`, and a sentence in `detail`.
    pub cause: &'static str,
    pub detail: String,
}

impl From<Refusal> for Refused {
    fn from(refusal: Refusal) -> Self {
        Self {
            cause: refusal.cause(),
            detail: refusal.to_string(),
            refusal,
        }
    }
}
