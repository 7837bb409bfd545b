//! Lets connections skip the tunnel while the server has no TLS, and notices when TLS is turned on there.

use std::time::Duration;

use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::Settings;
use crate::dial::offers_tls;

const ASK_TIMEOUT: Duration = Duration::from_millis(500);
/// How often to ask the server whether it has TLS. Each question costs it a short-lived process.
const ASK_EVERY: Duration = Duration::from_secs(5);

/// Permission to connect straight to the server, which ends when the server offers TLS.
pub struct Bypass {
    has_ended: watch::Receiver<bool>,
    _asking: AbortOnDropHandle<()>,
}

impl Bypass {
    /// `None` unless `settings` allow plain text and the server says that it has no TLS.
    pub async fn ask_for(settings: &Settings) -> Option<Self> {
        if !settings.is_optional() || has_tls(settings, ASK_TIMEOUT).await != Some(false) {
            return None;
        }
        let (settings, (end, has_ended)) = (settings.clone(), watch::channel(false));
        let asking = tokio::spawn(async move {
            while !*end.borrow() {
                sleep(ASK_EVERY).await;
                end.send_replace(has_tls(&settings, ASK_EVERY).await == Some(true));
            }
        });
        Some(Self {
            has_ended,
            _asking: AbortOnDropHandle::new(asking),
        })
    }

    /// Calls `switch` once the server offers TLS, unless this is dropped first.
    pub fn on_end(&self, switch: impl FnOnce() + Send + 'static) {
        let mut has_ended = self.has_ended.clone();
        tokio::spawn(async move {
            if has_ended.wait_for(|has_ended| *has_ended).await.is_ok() {
                switch();
            }
        });
    }
}

async fn has_tls(settings: &Settings, patience: Duration) -> Option<bool> {
    timeout(patience, offers_tls(settings)).await.ok()?.ok()
}
