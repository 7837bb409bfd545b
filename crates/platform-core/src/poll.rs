use crate::{Call, Credentials, Failure, Notice, Platform};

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
        poll.ok_or_else(|| {
            Failure::invalid("channel", format!("is on {self}, which can't be polled"))
        })?(order_id, credentials)
    }
}
