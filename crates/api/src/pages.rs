//! Reads pages of the feed. Requests for the same page share one read, so that thousands at once cost little.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use axum::body::Bytes;
use tokio::sync::OnceCell;
use topup_ledger::{Ledger, Result};

const EMPTY: &[u8] = br#"{"events":[]}"#;

/// The game, `after` and `limit`.
type Key = (String, i64, i64);
type Read = OnceCell<Result<Page>>;

/// The reads that have not begun. A request joins only such a read, so it misses no event from before it came.
#[derive(Clone, Default)]
pub struct Pages(Arc<Mutex<HashMap<Key, Weak<Read>>>>);

/// The stored JSON goes out untouched, so an event is the same bytes on every transport.
#[derive(Clone)]
pub struct Page(pub Bytes);

impl Page {
    pub fn is_empty(&self) -> bool {
        self.0 == EMPTY
    }
}

impl Pages {
    pub async fn read(&self, ledger: &Ledger, game: &str, after: i64, limit: i64) -> Result<Page> {
        let key = (game.to_owned(), after, limit);
        let read = async {
            let events = ledger.game(game).events();
            let _turn = events.turn_to_read().await?;
            (self.waiting()).retain(|other, read| *other != key && read.strong_count() > 0);
            let events = events.after(after, limit).await?;
            let bodies = Vec::from_iter(events.iter().map(|event| event.body.as_str()));
            Ok(Page(
                format!(r#"{{"events":[{}]}}"#, bodies.join(",")).into(),
            ))
        };
        self.join(&key).get_or_init(|| read).await.clone()
    }

    fn join(&self, key: &Key) -> Arc<Read> {
        let mut waiting = self.waiting();
        let known = waiting.get(key).and_then(Weak::upgrade);
        // A read that never got its turn is still listed, with its error.
        known.filter(|read| !read.initialized()).unwrap_or_else(|| {
            let read = Arc::default();
            waiting.insert(key.clone(), Arc::downgrade(&read));
            read
        })
    }

    fn waiting(&self) -> MutexGuard<'_, HashMap<Key, Weak<Read>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
