//! Receives the upload form. The file goes to the ledger's store as it arrives.

use std::io::{self, Write};

use axum::extract::Multipart;
use axum::extract::multipart::{Field, MultipartError};
use axum::http::StatusCode;
use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, TempPath};
use topup_ledger::UploadKey;

use super::answers::{Answers, TOKEN};
use crate::MAX_UPLOAD_BYTES;
use crate::input::MAX_URL_CHARS;
use crate::problem::{Problem, Result};
use crate::ui::dialog;
use crate::visit::Visit;

const MAX_FIELDS: usize = 512;
const PART_BYTES: usize = 1 << 20;
const MAX_NAME_CHARS: usize = 200;

/// A file that has just been stored.
struct Stored {
    token: String,
    digest: String,
    is_empty: bool,
}

pub async fn receive(visit: &Visit, mut parts: Multipart) -> Result<Answers> {
    let (mut answers, mut chosen, mut count) = (Answers::default(), None, 0);
    while let Some(field) = parts.next_field().await.map_err(broken)? {
        count += 1;
        match field.name().unwrap_or_default().to_owned() {
            _ if count > MAX_FIELDS => return Err(Problem::Invalid("file")),
            // A browser sends a file with no name when none was chosen.
            name if name == "file" && field.file_name() == Some("") => {}
            name if name == "file" => chosen = Some(store(visit, field).await?),
            name => answers.add(&name, &text(field).await?)?,
        }
    }
    visit.check_csrf(&answers.fields)?;
    let has_earlier = answers.token().is_some();
    let Some(chosen) = chosen.filter(|chosen| !(chosen.is_empty && has_earlier)) else {
        return has_earlier
            .then_some(answers)
            .ok_or(Problem::Invalid("file"));
    };
    if has_earlier && Some(&chosen.digest) != earlier_digest(visit, &answers).await?.as_ref() {
        answers = answers.for_another_file()?;
    }
    answers.add(TOKEN, &chosen.token)?;
    Ok(answers)
}

/// The kept file's name, and a copy of it that is read from disk, so that its bytes take no memory.
pub async fn copy_to_disk(visit: &Visit, answers: &Answers) -> Result<Option<(String, TempPath)>> {
    let no_room = |error: io::Error| {
        let text = t!(
            visit.lang,
            "The file can't be copied to the console's TMPDIR, which must have room for it: {error}",
            "无法把文件复制到控制台的 TMPDIR，请确认其空间充足：{error}"
        );
        Problem::Said(StatusCode::INSUFFICIENT_STORAGE, text)
    };
    let (mut copy, mut failure) = (NamedTempFile::new().map_err(no_room)?, None);
    let write = |part: &[u8]| failure = failure.take().or_else(|| copy.write_all(part).err());
    let name = (visit.ledger.uploads())
        .each_part(answers.key(visit), write)
        .await?;
    match failure {
        Some(error) => Err(no_room(error)),
        None => Ok(name.map(|name| (name, copy.into_temp_path()))),
    }
}

async fn earlier_digest(visit: &Visit, answers: &Answers) -> Result<Option<String>> {
    let mut hash = Sha256::new();
    let name = (visit.ledger.uploads()).each_part(answers.key(visit), |part| hash.update(part));
    Ok(name.await?.map(|_| hex::encode(hash.finalize())))
}

async fn store(visit: &Visit, mut field: Field<'_>) -> Result<Stored> {
    let token = dialog::submission();
    let key = UploadKey {
        operator: &visit.operator,
        token: &token,
    };
    let name = field.file_name().unwrap_or("upload").chars();
    let name = String::from_iter(name.filter(|c| !c.is_control()).take(MAX_NAME_CHARS));
    let (mut hash, mut bytes, mut part, mut is_empty) = (Sha256::new(), Vec::new(), 0, true);
    loop {
        let chunk = field.chunk().await.map_err(broken)?;
        bytes.extend_from_slice(chunk.as_deref().unwrap_or_default());
        is_empty &= bytes.is_empty();
        if chunk.is_none() || bytes.len() >= PART_BYTES {
            hash.update(&bytes);
            (visit
                .ledger
                .uploads()
                .append(key, &name, part, std::mem::take(&mut bytes)))
            .await?;
            part += 1;
        }
        if chunk.is_none() {
            let digest = hex::encode(hash.finalize());
            return Ok(Stored {
                token,
                digest,
                is_empty,
            });
        }
    }
}

/// Of a longer field, enough is kept for it to be refused as too long.
async fn text(mut field: Field<'_>) -> Result<String> {
    let mut bytes = Vec::new();
    while bytes.len() <= 4 * MAX_URL_CHARS
        && let Some(chunk) = field.chunk().await.map_err(broken)?
    {
        bytes.extend_from_slice(&chunk);
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn broken(error: MultipartError) -> Problem {
    match error.status() {
        StatusCode::PAYLOAD_TOO_LARGE => Problem::TooLarge {
            max_bytes: MAX_UPLOAD_BYTES,
        },
        _ => Problem::Invalid("file"),
    }
}
