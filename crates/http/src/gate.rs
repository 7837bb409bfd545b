//! Takes each request's target off the connection before hyper can refuse it.
//!
//! hyper answers an empty 400 to a target that has `"`, `<`, `>` or bytes that are not UTF-8, and it drops whatever
//! follows a `#`. Proxies pass all of these on. So the gate keeps the target, and hands hyper a request for `/`.
//!
//! If the gate and hyper disagreed on where a body ends, a request could be smuggled in one. So the gate never works
//! that out itself: it stops after each head until `begin` gives it the length that hyper found.

use std::io;
use std::pin::Pin;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, ReadBuf};

use crate::limits::MAX_HEAD_BYTES;

/// A request's method and target, as the peer sent them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RequestLine {
    pub method: String,
    pub target: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Gate(Mutex<State>);

#[derive(Default)]
struct State {
    /// What the peer has sent and hyper has not read.
    held: Vec<u8>,
    /// How much of `held` hyper may read.
    cleared: usize,
    /// What comes after the cleared bytes.
    next: Part,
    /// The line of the request that is being received or answered.
    line: Option<RequestLine>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    #[default]
    Line,
    Headers {
        line_is_empty: bool,
    },
    Body {
        bytes_left: u64,
    },
    /// A chunked body. It is passed on a line at a time, so that hyper can't read past its last line into the next
    /// request.
    Chunks,
    /// This is not HTTP. hyper will say so and close the connection.
    Garbage,
}

impl Gate {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a request whose head hyper has just read. A chunked body has no length.
    pub(crate) fn begin(&self, body_length: Option<u64>) -> RequestLine {
        let mut state = self.state();
        state.next = match body_length {
            Some(0) => Part::Line,
            Some(bytes_left) => Part::Body { bytes_left },
            None => Part::Chunks,
        };
        state.line.clone().unwrap_or_default()
    }

    /// Ends a request. By now its body has been read to the end, or the connection is closing.
    pub(crate) fn end(&self) {
        let mut state = self.state();
        state.line = None;
        if state.next == Part::Chunks {
            state.next = Part::Line;
        }
    }

    pub(crate) fn holds_input(&self) -> bool {
        !self.state().held.is_empty()
    }

    /// What is known of a request that began to arrive and was never answered.
    pub(crate) fn unanswered(&self) -> Option<RequestLine> {
        let mut state = self.state();
        let is_partial = state.next == Part::Line && !state.held.is_empty();
        let partial = is_partial.then(|| RequestLine::of(&state.held));
        state.line.take().or(partial)
    }

    pub(crate) fn poll_read(
        &self,
        mut socket: Pin<&mut impl AsyncRead>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let mut state = self.state();
        while !state.clear_more() {
            let before = buffer.filled().len();
            ready!(socket.as_mut().poll_read(context, buffer))?;
            if buffer.filled().len() == before {
                return Poll::Ready(Ok(()));
            }
            state.held.extend_from_slice(&buffer.filled()[before..]);
            buffer.set_filled(before);
        }
        let count = state.cleared.min(buffer.remaining());
        buffer.put_slice(&state.held[..count]);
        state.held.drain(..count);
        state.cleared -= count;
        Poll::Ready(Ok(()))
    }
}

impl State {
    /// Releases as much of the current part to hyper as it can, and returns whether hyper has anything to read.
    fn clear_more(&mut self) -> bool {
        if self.cleared > 0 {
            return true;
        }
        if self.next == Part::Line {
            self.replace_line();
        }
        let rest = &self.held[self.cleared..];
        let (count, next) = match self.next {
            Part::Line => (0, Part::Line),
            Part::Headers { line_is_empty } => through_headers(rest, line_is_empty),
            Part::Body { bytes_left } => match bytes_left.checked_sub(rest.len() as u64) {
                Some(bytes_left @ 1..) => (rest.len(), Part::Body { bytes_left }),
                _ => (bytes_left as usize, Part::Line),
            },
            Part::Chunks => (line_length(rest).unwrap_or(rest.len()), Part::Chunks),
            Part::Garbage => (rest.len(), Part::Garbage),
        };
        self.cleared += count;
        self.next = next;
        self.cleared > 0
    }

    /// Once the request line has fully arrived, saves it and substitutes a request line for `/`.
    fn replace_line(&mut self) {
        // Some clients follow a body with a line break that its length leaves out.
        let blank = self.held.iter().take_while(|byte| b"\r\n".contains(byte));
        let blank = blank.count();
        self.held.drain(..blank);

        let length = line_length(&self.held);
        let may_be_a_line = self.held.first().is_none_or(u8::is_ascii_alphabetic);
        if length.is_none() && may_be_a_line && self.held.len() <= MAX_HEAD_BYTES {
            return;
        }
        let length = length.unwrap_or(self.held.len());
        let text = self.held[..length].trim_ascii_end();
        let line = RequestLine::of(text);
        let version = version_of(text).filter(|_| may_be_a_line && !text.contains(&b'\r'));
        self.next = Part::Garbage;
        if let Some(version) = version {
            let harmless = format!("{} / {version}\r\n", line.method);
            self.held.splice(..length, harmless.bytes());
            self.cleared = harmless.len();
            self.next = Part::Headers {
                line_is_empty: true,
            };
        }
        self.line = Some(line);
    }
}

impl RequestLine {
    /// Reads a line that may be cut short. The target may have spaces in it.
    fn of(text: &[u8]) -> Self {
        let text = &text[..text.len() - version_of(text).map_or(0, str::len)];
        let mut halves = text.splitn(2, |byte| *byte == b' ');
        Self {
            method: String::from_utf8_lossy(halves.next().unwrap_or_default()).into_owned(),
            target: halves.next().unwrap_or_default().trim_ascii().to_vec(),
        }
    }
}

fn version_of(line: &[u8]) -> Option<&'static str> {
    let ends_in = |version: &&str| {
        line.strip_suffix(version.as_bytes())
            .is_some_and(|start| start.ends_with(b" "))
    };
    ["HTTP/1.1", "HTTP/1.0"].into_iter().find(ends_in)
}

/// The length of the first line with its line break, if it has one.
fn line_length(bytes: &[u8]) -> Option<usize> {
    Some(bytes.iter().position(|byte| *byte == b'\n')? + 1)
}

/// How many of `bytes` are headers, which end with an empty line, and what comes after those.
fn through_headers(bytes: &[u8], mut line_is_empty: bool) -> (usize, Part) {
    for (index, byte) in bytes.iter().enumerate() {
        match byte {
            b'\n' if line_is_empty => return (index + 1, Part::Line),
            b'\r' => {}
            _ => line_is_empty = *byte == b'\n',
        }
    }
    (bytes.len(), Part::Headers { line_is_empty })
}
