use crate::{Call, Credentials, Failure, Fen, Notice, Platform};

/// An order of ours to ask a platform about.
#[derive(Clone, Copy, Debug)]
pub struct PolledOrder<'a> {
    /// Our order id.
    pub order_id: &'a str,
    /// The player, as in [`Login::payer`](crate::Login::payer).
    pub payer: &'a str,
    /// The price.
    pub amount: Fen,
}

impl Platform {
    /// Asks whether an order of ours was paid. The reply reads as a paid notice, or as `None` for
    /// "not confirmed", which is no proof that it wasn't.
    ///
    /// It fails unless [`Platform::can_poll`].
    pub fn poll(
        self,
        order_id: &str,
        credentials: &Credentials,
    ) -> Result<Call<Option<Notice>>, Failure> {
        let poll = self.protocol().facts().poll;
        poll.ok_or_else(|| Failure::cannot_poll(self.name()))?(order_id, credentials)
    }
}
