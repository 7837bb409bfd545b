//! How much may be granted with no person looking.

use platform_core::Fen;

use crate::error::Result;
use crate::read::{Entry, Section};

/// A game's limits apply to each of its channels, unless the channel sets its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct GrantLimits {
    /// A larger payment is held.
    pub hold_above: Option<Fen>,
    /// The channel is paused once it has granted more than this within an hour.
    pub pause_above_per_hour: Option<Fen>,
}

impl GrantLimits {
    pub(crate) fn read(section: &Section, inherited: Self) -> Result<Self> {
        let hold_above = section.optional("hold_above_yuan", whole_yuan)?;
        let per_hour = section.optional("pause_above_yuan_per_hour", whole_yuan)?;
        Ok(Self {
            hold_above: hold_above.or(inherited.hold_above),
            pause_above_per_hour: per_hour.or(inherited.pause_above_per_hour),
        })
    }
}

pub(crate) fn whole_yuan(entry: &Entry) -> Result<Fen> {
    let yuan: i64 = entry.integer(0..=Fen::MAX.get() / 100)?;
    Ok(Fen::new(yuan * 100).unwrap_or(Fen::MAX))
}
