//! A read/write-splitting endpoint, as clouds sell: a SELECT outside a transaction may go to a replica.

use std::{
    collections::HashMap,
    io,
    net::{Ipv4Addr, SocketAddr},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    sync::watch,
};

/// Says of a SELECT whether the replica gets it.
type Rule = fn(&str) -> bool;
type Stream = BufReader<TcpStream>;

/// It starts by sending everything to the primary. Dropping it closes its port.
pub struct Splitter {
    address: SocketAddr,
    rule: watch::Sender<Rule>,
}

impl Splitter {
    /// The servers must trust their clients.
    pub async fn start(primary: SocketAddr, replica: SocketAddr) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .await
            .expect("a free port");
        let address = listener.local_addr().expect("a bound port");
        let (rule, mut current) = watch::channel::<Rule>(|_| false);
        tokio::spawn(async move {
            loop {
                let accepted = tokio::select! {
                    accepted = listener.accept() => accepted,
                    _ = current.wait_for(|_| false) => return,
                };
                if let Ok((client, _)) = accepted {
                    tokio::spawn(serve(client, [primary, replica], current.clone()));
                }
            }
        });
        Self { address, rule }
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Takes effect on open connections too.
    pub fn send_to_replica(&self, rule: Rule) {
        self.rule.send_replace(rule);
    }
}

async fn serve(
    client: TcpStream,
    [primary, replica]: [SocketAddr; 2],
    rule: watch::Receiver<Rule>,
) -> io::Result<()> {
    client.set_nodelay(true)?;
    let mut client = BufReader::new(client);
    let mut startup = read_body(&mut client).await?;
    // Only a request for encryption is this short.
    while startup.len() == 8 {
        client.write_all(b"N").await?;
        startup = read_body(&mut client).await?;
    }
    let (mut primary, mut replica) = (connect(primary).await?, connect(replica).await?);
    exchange(&mut replica, &startup).await?;
    let mut answer = exchange(&mut primary, &startup).await?;

    // Each prepared statement's text and Parse message, by its name.
    let mut prepared = HashMap::new();
    loop {
        client.write_all(&answer).await?;
        let (mut request, mut statement) = (Vec::new(), None);
        loop {
            let message = read_message(&mut client).await?;
            let text = |index| {
                let bytes = message[5..].split(|byte| *byte == 0).nth(index);
                String::from_utf8_lossy(bytes.unwrap_or_default()).into_owned()
            };
            match message[0] {
                b'P' => drop(prepared.insert(text(0), (text(1), message.clone()))),
                b'B' => statement = prepared.get(&text(1)).cloned(),
                b'Q' => statement = Some((text(0), Vec::new())),
                _ => {}
            }
            request.extend(&message);
            if matches!(message[0], b'Q' | b'S') {
                break;
            }
        }
        let is_outside_transaction = answer.last() == Some(&b'I');
        let for_replica = statement.filter(|(sql, _)| {
            is_outside_transaction && sql.trim_start().starts_with("SELECT") && (rule.borrow())(sql)
        });
        answer = match for_replica {
            Some((_, parse)) => {
                // It fails if the replica has that statement already, which does no harm.
                exchange(&mut replica, &[&parse, &b"S\0\0\0\x04"[..]].concat()).await?;
                exchange(&mut replica, &request).await?
            }
            None => exchange(&mut primary, &request).await?,
        };
    }
}

async fn connect(server: SocketAddr) -> io::Result<Stream> {
    let stream = TcpStream::connect(server).await?;
    stream.set_nodelay(true)?;
    Ok(BufReader::new(stream))
}

/// Sends a request, and reads up to ReadyForQuery, whose last byte says whether a transaction is open.
async fn exchange(server: &mut Stream, request: &[u8]) -> io::Result<Vec<u8>> {
    server.write_all(request).await?;
    let mut answer = Vec::new();
    loop {
        let message = read_message(server).await?;
        answer.extend(&message);
        if message[0] == b'Z' {
            return Ok(answer);
        }
    }
}

async fn read_message(stream: &mut Stream) -> io::Result<Vec<u8>> {
    Ok([vec![stream.read_u8().await?], read_body(stream).await?].concat())
}

/// Reads a length that counts itself, and the bytes after it.
async fn read_body(stream: &mut Stream) -> io::Result<Vec<u8>> {
    let length = stream.read_u32().await?;
    let mut body = length.to_be_bytes().to_vec();
    body.resize(length as usize, 0);
    stream.read_exact(&mut body[4..]).await?;
    Ok(body)
}
