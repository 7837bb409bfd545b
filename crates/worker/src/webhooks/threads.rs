//! Threads that only make requests.
//!
//! A server gets few requests at a time, so its rate depends on how soon each reply is seen. On the process's own
//! threads a reply would wait while a batch of payments is prepared.

use std::io;

use tokio::runtime::{Builder, Handle, Runtime};

pub(super) struct RequestThreads(Option<Runtime>);

impl RequestThreads {
    /// As many as the process has for its other work.
    pub fn start() -> io::Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(Handle::current().metrics().num_workers())
            .thread_name("webhooks")
            .enable_all()
            .build()?;
        Ok(Self(Some(runtime)))
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some(runtime) = &self.0 {
            runtime.spawn(task);
        }
    }
}

impl Drop for RequestThreads {
    fn drop(&mut self) {
        // Dropping a runtime inside another one panics.
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
