//! Sockets whose writes raise no signal.
//!
//! Writing to a socket whose peer has gone raises SIGPIPE, which ends a C program. A library may not change how its
//! host handles signals, so each write asks for an error instead.

use hyper_util::rt::TokioIo;
use socket2::SockRef;
use std::io::{self, IoSlice};
use std::os::fd::AsFd;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use tokio::io::{AsyncRead, AsyncWrite, Interest, ReadBuf};
use tokio::net::{TcpStream, UnixStream};
use tonic::transport::{Channel, Endpoint, Error, Uri};

/// Apple's systems have an option on the socket in its place.
#[cfg(not(target_vendor = "apple"))]
const NO_SIGNAL: i32 = libc::MSG_NOSIGNAL;
#[cfg(target_vendor = "apple")]
const NO_SIGNAL: i32 = 0;

/// What the two kinds of stream share, though tokio gives it no trait.
trait Stream: AsyncRead + AsyncWrite + AsFd + Unpin {
    fn poll_writable(&self, context: &mut Context<'_>) -> Poll<io::Result<()>>;
    fn try_write_with(&self, write: impl FnOnce() -> io::Result<usize>) -> io::Result<usize>;
}

impl Stream for TcpStream {
    fn poll_writable(&self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_write_ready(context)
    }
    fn try_write_with(&self, write: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
        self.try_io(Interest::WRITABLE, write)
    }
}

impl Stream for UnixStream {
    fn poll_writable(&self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_write_ready(context)
    }
    fn try_write_with(&self, write: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
        self.try_io(Interest::WRITABLE, write)
    }
}

struct Quiet<S>(S);

impl<S: Stream> AsyncRead for Quiet<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl<S: Stream> AsyncWrite for Quiet<S> {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.0.poll_writable(context))?;
            match self.0.try_write_with(|| SockRef::from(&self.0).send_vectored_with_flags(slices, NO_SIGNAL))
            {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}

/// `url` is the one that `endpoint` was made from.
pub(super) async fn connect(endpoint: &Endpoint, url: &str) -> Result<Channel, Error> {
    if let Some(path) = url.strip_prefix("unix://").or(url.strip_prefix("unix:")) {
        let path = path.to_owned();
        let open = move |_: Uri| {
            let path = path.clone();
            async move { UnixStream::connect(path).await.map(|stream| TokioIo::new(Quiet(stream))) }
        };
        return endpoint.connect_with_connector(tower::service_fn(open)).await;
    }
    let mut tcp = hyper_util::client::legacy::connect::HttpConnector::new();
    tcp.enforce_http(false);
    // Or a sample could wait 40 ms for an acknowledgement.
    tcp.set_nodelay(true);
    let quieten = |stream: TokioIo<TcpStream>| TokioIo::new(Quiet(stream.into_inner()));
    endpoint.connect_with_connector(tower::ServiceExt::<Uri>::map_response(tcp, quieten)).await
}
