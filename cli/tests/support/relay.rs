//! A TCP relay on loopback that can go silent, as a cut cable does.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

pub struct Relay {
    pub url: String,
    /// Odd while the link is cut. A connection from an earlier epoch stays silent for good.
    epoch: Arc<AtomicU32>,
}

/// Carries one direction of a connection, for as long as the epoch in which it was made lasts.
fn forward(from: &TcpStream, to: &TcpStream, lag: Duration, epoch: Arc<AtomicU32>, made_in: u32) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    to.set_nodelay(true).unwrap();
    std::thread::spawn(move || {
        std::thread::sleep(lag);
        let mut buffer = [0; 4096];
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            if made_in.is_multiple_of(2) && epoch.load(SeqCst) == made_in {
                _ = to.write_all(&buffer[..len]);
            }
        }
    });
}

impl Relay {
    /// Each connection carries nothing until `lag` has passed.
    pub fn to(url: &str, lag: Duration) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let target = url.replace("http://", "");
        let relay = Self { url: format!("http://{}", listener.local_addr().unwrap()), epoch: Arc::default() };
        let epoch = relay.epoch.clone();
        std::thread::spawn(move || {
            for rig in listener.incoming().flatten() {
                let server = TcpStream::connect(&target).unwrap();
                let made_in = epoch.load(SeqCst);
                forward(&rig, &server, lag, epoch.clone(), made_in);
                forward(&server, &rig, lag, epoch.clone(), made_in);
            }
        });
        relay
    }

    pub fn cut(&self) {
        assert!(self.epoch.fetch_add(1, SeqCst).is_multiple_of(2), "the link is cut already");
    }

    pub fn mend(&self) {
        assert!(!self.epoch.fetch_add(1, SeqCst).is_multiple_of(2), "the link is not cut");
    }
}
