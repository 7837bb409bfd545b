//! Keeps an uploaded settlement file for a day, so that any console process can continue the operator's comparison.
//!
//! A file is written in parts as it arrives, so a stalled upload holds no memory and no lock. Only the operator who
//! uploaded a file can read it.

use crate::{DAY_MS, Result, Retention, Uploads, now_ms, sql};

const KEPT_MS: i64 = DAY_MS;
/// How many files are kept for each operator.
const KEPT_FILES: i64 = 10;

/// One of an operator's files.
#[derive(Clone, Copy)]
pub struct UploadKey<'a> {
    pub operator: &'a str,
    pub token: &'a str,
}

impl Uploads<'_> {
    /// Parts are numbered from 0.
    pub async fn append(
        self,
        key: UploadKey<'_>,
        file_name: &str,
        part: i64,
        bytes: Vec<u8>,
    ) -> Result<()> {
        let (db, now) = (&self.whole.writer, now_ms());
        if part == 0 {
            let oldest = "DELETE FROM uploads WHERE operator = $1 AND token NOT IN
                (SELECT token FROM uploads WHERE operator = $1 AND part = 0 ORDER BY created_at DESC LIMIT $2)";
            sql::execute(db, oldest, [key.operator.into(), (KEPT_FILES - 1).into()]).await?;
        }
        let insert = "INSERT INTO uploads (token, part, operator, file_name, bytes, created_at) VALUES ($1, $2, $3, $4, $5, $6)";
        let values = [
            key.token.into(),
            part.into(),
            key.operator.into(),
            file_name.into(),
            bytes.into(),
            now.into(),
        ];
        sql::execute(db, insert, values).await.map(drop)
    }

    /// `None` once the file is no longer kept.
    pub async fn file_name(self, key: UploadKey<'_>) -> Result<Option<String>> {
        let first = "SELECT file_name FROM uploads WHERE token = $1 AND operator = $2 AND part = 0 AND created_at > $3";
        let values = [
            key.token.into(),
            key.operator.into(),
            (now_ms() - KEPT_MS).into(),
        ];
        Ok(sql::tuples(self.reader(), first, values).await?.pop())
    }

    /// Passes the file's parts to `take` in order, and returns the file's name. `None` means that the file is no longer
    /// kept, so the parts may have been incomplete.
    pub async fn each_part(
        self,
        key: UploadKey<'_>,
        mut take: impl FnMut(&[u8]),
    ) -> Result<Option<String>> {
        let query = "SELECT bytes FROM uploads WHERE token = $1 AND operator = $2 AND part = $3";
        for part in 0_i64.. {
            let values = [key.token.into(), key.operator.into(), part.into()];
            match sql::tuples::<Vec<u8>>(self.reader(), query, values)
                .await?
                .pop()
            {
                Some(bytes) => take(&bytes),
                None => break,
            }
        }
        self.file_name(key).await
    }
}

impl Retention<'_> {
    pub async fn prune_uploads(self) -> Result<u64> {
        let prune = "DELETE FROM uploads WHERE token IN (SELECT token FROM uploads WHERE created_at < $1 LIMIT 1)";
        sql::execute(&self.writer, prune, [(now_ms() - KEPT_MS).into()]).await
    }
}
