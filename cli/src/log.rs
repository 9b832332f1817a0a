//! Logs to standard error, through a queue so that a blocked terminal or pipe cannot hold up a loop.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

/// Lines beyond this many waiting are dropped.
const QUEUE: usize = 1000;

enum Entry {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

#[derive(Clone)]
struct Queue(SyncSender<Entry>);

impl Write for Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        _ = self.0.try_send(Entry::Line(line.to_vec()));
        Ok(line.len())
    }
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Gives the last lines a moment to be written when it is dropped.
pub struct Log(Queue);

impl Log {
    pub fn start(level: tracing::Level) -> Self {
        let (sender, entries) = mpsc::sync_channel(QUEUE);
        std::thread::spawn(move || {
            for entry in entries {
                match entry {
                    Entry::Line(line) => _ = io::stderr().write_all(&line),
                    Entry::Flush(done) => _ = done.send(()),
                }
            }
        });
        let (queue, own) = (Queue(sender.clone()), Queue(sender));
        tracing_subscriber::fmt()
            .with_max_level(level)
            .with_target(false)
            .with_writer(move || queue.clone())
            .init();
        Self(own)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let (done, written) = mpsc::channel();
        drop(self.0.0.try_send(Entry::Flush(done)));
        _ = written.recv_timeout(Duration::from_millis(200));
    }
}
