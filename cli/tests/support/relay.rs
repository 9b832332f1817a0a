//! A TCP relay on loopback that can go silent, as a cut cable does.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

pub struct Relay {
    pub url: String,
    /// Odd while the link is cut. A connection from an earlier epoch stays silent for good.
    epoch: Arc<AtomicU32>,
}

impl Relay {
    /// Each connection carries nothing until `lag` has passed.
    pub fn to(url: &str, lag: std::time::Duration) -> Self {
        let (listener, target) = (TcpListener::bind("127.0.0.1:0").unwrap(), url.replace("http://", ""));
        let relay = Self { url: format!("http://{}", listener.local_addr().unwrap()), epoch: Arc::default() };
        let epoch = relay.epoch.clone();
        std::thread::spawn(move || {
            for near in listener.incoming().flatten() {
                let (far, born) = (TcpStream::connect(&target).unwrap(), epoch.load(SeqCst));
                for (mut from, mut to) in [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)]
                {
                    let (epoch, mut buffer) = (epoch.clone(), [0; 4096]);
                    to.set_nodelay(true).unwrap();
                    std::thread::spawn(move || {
                        std::thread::sleep(lag);
                        while let Ok(len @ 1..) = from.read(&mut buffer) {
                            if born % 2 == 0 && epoch.load(SeqCst) == born {
                                _ = to.write_all(&buffer[..len]);
                            }
                        }
                    });
                }
            }
        });
        relay
    }

    /// Cuts the link, or mends it.
    pub fn toggle(&self) {
        self.epoch.fetch_add(1, SeqCst);
    }
}
