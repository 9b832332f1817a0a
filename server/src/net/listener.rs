//! Listening on TCP or a Unix socket.

use crate::config::Listen;
use fbrs_control::Error;
use std::io;
use tokio::io::{AsyncRead, AsyncWrite};

pub(super) trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send> Socket for T {}

/// A new connection that has yet to be tied to the runtime of its own thread.
pub(super) type Accepted = Box<dyn FnOnce() -> io::Result<Box<dyn Socket>> + Send>;

pub(crate) enum Listener {
    Tcp(tokio::net::TcpListener),
    #[cfg(unix)]
    Unix(tokio::net::UnixListener, std::path::PathBuf),
}

/// Whether a server that was killed has left this behind.
#[cfg(unix)]
fn is_abandoned_socket(path: &std::path::Path) -> bool {
    use std::os::unix::{fs::FileTypeExt, net::UnixStream};
    let is_socket = path.symlink_metadata().is_ok_and(|metadata| metadata.file_type().is_socket());
    is_socket
        && UnixStream::connect(path).is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
}

impl Listener {
    /// Must be called inside a runtime.
    pub fn bind(listen: &Listen) -> Result<Self, Error> {
        match listen {
            Listen::Tcp(address) => {
                let bind = || {
                    let listener = std::net::TcpListener::bind(address)?;
                    listener.set_nonblocking(true)?;
                    tokio::net::TcpListener::from_std(listener)
                };
                bind().map(Self::Tcp).map_err(|error| Error::system(format!("listen on {address}"), error))
            }
            #[cfg(unix)]
            Listen::Unix(path) => {
                if is_abandoned_socket(path) {
                    _ = std::fs::remove_file(path);
                }
                let listener = tokio::net::UnixListener::bind(path)
                    .map_err(|error| Error::system(format!("listen on {}", path.display()), error))?;
                Ok(Self::Unix(listener, path.clone()))
            }
            #[cfg(not(unix))]
            Listen::Unix(_) => Err(Error::Setting("this system has no Unix sockets".into())),
        }
    }

    pub fn url(&self, scheme: &str) -> String {
        match self {
            Self::Tcp(listener) => {
                listener.local_addr().map(|address| format!("{scheme}://{address}")).unwrap_or_default()
            }
            #[cfg(unix)]
            Self::Unix(_, path) => format!("unix:{}", path.display()),
        }
    }

    pub fn is_tcp(&self) -> bool {
        matches!(self, Self::Tcp(_))
    }

    async fn try_accept(&self) -> io::Result<Accepted> {
        Ok(match self {
            Self::Tcp(listener) => {
                let stream = listener.accept().await?.0.into_std()?;
                // Or a reply could wait 40 ms for an acknowledgement.
                stream.set_nodelay(true)?;
                Box::new(|| Ok(Box::new(tokio::net::TcpStream::from_std(stream)?)))
            }
            #[cfg(unix)]
            Self::Unix(listener, _) => {
                let stream = listener.accept().await?.0.into_std()?;
                Box::new(|| Ok(Box::new(tokio::net::UnixStream::from_std(stream)?)))
            }
        })
    }

    pub(super) async fn accept(&self) -> Accepted {
        loop {
            match self.try_accept().await {
                Ok(accepted) => return accepted,
                Err(error) => tracing::warn!(%error, "cannot accept a connection"),
            }
            // Most likely out of descriptors, which only time can cure.
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
    }
}

#[cfg(unix)]
impl Drop for Listener {
    fn drop(&mut self) {
        if let Self::Unix(_, path) = self {
            _ = std::fs::remove_file(path);
        }
    }
}
