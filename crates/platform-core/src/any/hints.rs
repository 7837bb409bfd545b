//! The calls for platforms that send unsigned notices (hints), or that must be told of each grant.

use std::time::SystemTime;

use super::AnyPlatform;
use crate::recipe::hints;
use crate::{Call, Callback, Credentials, Failure, Granted, Hint, Recipe, Refusal, Report};

impl AnyPlatform {
    /// Whether its notices are unsigned. [`verify`](Self::verify) then refuses them all: store what
    /// [`read_hint`](Self::read_hint) gives, answer, and [`look_up`](Self::look_up) the purchase.
    pub fn takes_hints(&self) -> bool {
        self.driver.traits().takes_hints
    }

    /// Whether it must be told of each grant, by [`confirm`](Self::confirm).
    pub fn needs_confirmation(&self) -> bool {
        self.driver.traits().needs_confirmation
    }

    /// Reads a notice. `None` if it is about no purchase, and only needs to be accepted.
    pub fn read_hint(
        &self,
        callback: &Callback,
        credentials: &Credentials,
    ) -> Result<Option<Hint>, Refusal> {
        let recipe = self.driver.recipe().ok_or(Refusal::BadSignature)?;
        hints::read(recipe, callback, self.account(credentials))
    }

    /// The hint for a purchase that the game's client has reported.
    pub fn hint(&self, token: &str, product_id: &str) -> Result<Hint, Failure> {
        hints::of_game(self.hinted()?, token, product_id)
    }

    /// Asks what was really bought. The reply reads as `None` if the platform denies the purchase.
    pub fn look_up(
        &self,
        hint: &Hint,
        credentials: &Credentials,
        now: SystemTime,
    ) -> Result<Call<Option<Report>>, Failure> {
        hints::look_up(self.hinted()?, hint, self.account(credentials), now)
    }

    /// Tells the platform that a payment was granted. Repeat it until it succeeds.
    pub fn confirm(
        &self,
        granted: &Granted,
        credentials: &Credentials,
        now: SystemTime,
    ) -> Result<Call<()>, Failure> {
        let recipe = self
            .driver
            .recipe()
            .ok_or_else(|| hints::lacks("confirmations"))?;
        hints::confirm(recipe, granted, self.account(credentials), now)
    }

    fn hinted(&self) -> Result<&Recipe, Failure> {
        self.driver
            .recipe()
            .ok_or_else(|| hints::lacks("purchase tokens"))
    }
}
