//! The three messages of PostgreSQL's protocol that a tunnel must know.

use std::io;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 0x04, 0xd2, 0x16, 0x2f];
/// The server's own limit.
const MAX_STARTUP_BYTES: u32 = 10_000;
pub(crate) const ERROR_RESPONSE: u8 = b'E';

/// Asks for TLS, and returns whether the server agrees. Only one byte is read, so that plain text injected after it
/// can't pass for encrypted data.
pub(crate) async fn ask_for_tls(server: &mut TcpStream) -> io::Result<bool> {
    server.write_all(&SSL_REQUEST).await?;
    match server.read_u8().await? {
        b'S' => Ok(true),
        b'N' => Ok(false),
        _ => Err(io::Error::other(
            "the answer to a request for TLS was neither yes nor no",
        )),
    }
}

/// Reads a start-up message, which must contain `secret`, and returns it with `name` in place of the secret.
pub(crate) async fn read_startup(
    client: &mut TcpStream,
    secret: &str,
    name: &str,
) -> io::Result<Vec<u8>> {
    let length = client.read_u32().await?;
    if !(8..=MAX_STARTUP_BYTES).contains(&length) {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let mut body = vec![0; length as usize - 4];
    client.read_exact(&mut body).await?;
    let at = body
        .windows(secret.len())
        .position(|window| window == secret.as_bytes())
        .ok_or(io::ErrorKind::PermissionDenied)?;
    Ok(with_length(
        &[&body[..at], name.as_bytes(), &body[at + secret.len()..]].concat(),
    ))
}

pub(crate) fn error_response(code: &str, message: &str) -> Vec<u8> {
    let fields = format!("SFATAL\0C{code}\0M{}\0\0", message.replace('\0', ""));
    [vec![ERROR_RESPONSE], with_length(fields.as_bytes())].concat()
}

fn with_length(body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32 + 4).to_be_bytes(), body].concat()
}
