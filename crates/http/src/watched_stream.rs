//! A socket that tells its slot when the peer makes progress.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;

use crate::gate::Gate;
use crate::slots::{Phase, Slot};

pub(crate) struct WatchedStream<'a> {
    pub(crate) stream: &'a mut TcpStream,
    pub(crate) slot: &'a Slot,
    pub(crate) gate: Option<&'a Gate>,
}

impl WatchedStream<'_> {
    /// Restarts the idle timer after each write, so that a long download is not closed while the peer keeps reading.
    fn wrote(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() && self.slot.phase() == Phase::Idle {
            self.slot.enter(Phase::Idle);
        }
        written
    }
}

impl AsyncRead for WatchedStream<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (before, gate) = (buffer.filled().len(), self.gate);
        let socket = Pin::new(&mut *self.stream);
        let read = match gate {
            Some(gate) => gate.poll_read(socket, context, buffer),
            None => socket.poll_read(context, buffer),
        };
        let has_input = buffer.filled().len() > before || gate.is_some_and(Gate::holds_input);
        if has_input && self.slot.phase() == Phase::Idle {
            self.slot.enter(Phase::Receiving);
        }
        read
    }
}

impl AsyncWrite for WatchedStream<'_> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut *self.stream).poll_write(context, bytes);
        self.wrote(written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *self.stream).poll_shutdown(context)
    }
}
