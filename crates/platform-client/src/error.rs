use std::error::Error;
use std::time::Duration;

use platform_core::Failure;

#[derive(Debug, thiserror::Error)]
#[error("cannot set up the client for calls to platforms")]
pub struct SetupError(#[from] reqwest::Error);

/// Why a call gave no result. The text never holds a URL, since its query is signed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CallError {
    /// Bad input, a refusal, or a reply that makes no sense.
    #[error(transparent)]
    Failure(#[from] Failure),
    #[error("the platform cannot be reached: {0}")]
    Unreachable(String),
    #[error("the platform did not answer within {0:?}")]
    TimedOut(Duration),
    #[error("the platform is slow to answer, and {0} calls to it are waiting already")]
    Busy(usize),
    #[error("the platform answered with HTTP status {0}")]
    Status(u16),
    #[error("the platform's reply is larger than {0} bytes")]
    TooLarge(usize),
}

impl CallError {
    /// The `outcome` label of the calls metric.
    pub fn outcome(&self) -> &'static str {
        match self {
            Self::Failure(Failure::Denied(_)) => "denied",
            Self::Failure(Failure::Invalid { .. } | Failure::NotConfigured(_)) => "invalid",
            Self::Failure(Failure::Nonsense(_)) | Self::Status(_) | Self::TooLarge(_) => {
                "bad_reply"
            }
            Self::Unreachable(_) => "unreachable",
            Self::TimedOut(_) => "timeout",
            Self::Busy(_) => "busy",
        }
    }
}

impl From<reqwest::Error> for CallError {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let mut cause: &dyn Error = &error;
        while let Some(deeper) = cause.source() {
            cause = deeper;
        }
        Self::Unreachable(cause.to_string())
    }
}
