//! Logs to standard error, through a queue so that a blocked terminal or pipe cannot hold up a loop.

use std::io::{self, Write};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

/// Lines beyond this many waiting are dropped.
const MAX_WAITING_LINES: usize = 1000;
/// How long an exit waits for the last lines.
const FLUSH_TIMEOUT: Duration = Duration::from_millis(200);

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
pub struct Log {
    entries: SyncSender<Entry>,
}

impl Log {
    pub fn start(level: tracing::Level) -> Self {
        let (sender, entries) = mpsc::sync_channel(MAX_WAITING_LINES);
        std::thread::spawn(move || {
            for entry in entries {
                match entry {
                    Entry::Line(line) => _ = io::stderr().write_all(&line),
                    Entry::Flush(done) => _ = done.send(()),
                }
            }
        });
        let queue = Queue(sender.clone());
        tracing_subscriber::fmt()
            .with_max_level(level)
            .with_target(false)
            .with_writer(move || queue.clone())
            .init();
        Self { entries: sender }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let (done, written) = mpsc::channel();
        // Dropped at once if the queue is full, which ends the wait too.
        drop(self.entries.try_send(Entry::Flush(done)));
        _ = written.recv_timeout(FLUSH_TIMEOUT);
    }
}
