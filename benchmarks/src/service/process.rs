//! Servers as processes of their own, on loopback.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

pub struct Process {
    child: Child,
    pub url: String,
    /// The address of its UDP port, if it has one.
    pub udp: String,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// Pins the calling thread, and all that it starts, to a core, or with `None` frees it.
pub fn pin(core: Option<usize>) {
    let allowed = match core {
        Some(core) => core..core + 1,
        None => 0..libc::CPU_SETSIZE as usize,
    };
    // SAFETY: an OS call on a plain bit mask of the stated size.
    unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        for core in allowed {
            libc::CPU_SET(core, &mut cores);
        }
        libc::sched_setaffinity(0, size_of_val(&cores), &cores);
    }
}

/// Starts a server on core 1, and leaves the caller on core 0.
pub fn apart(start: impl FnOnce() -> Process) -> Process {
    pin(Some(1));
    let server = start();
    pin(Some(0));
    server
}

impl Process {
    pub fn fbrs(options: &[&str]) -> Self {
        let mut command = Command::new(repository().join("target/release/fbrs"));
        command.args(["serve", "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"]).args(options);
        Self::start(&mut command, options.contains(&"--udp"))
    }

    pub fn echo() -> Self {
        Self::start(Command::new(std::env::current_exe().unwrap()).arg("echo"), true)
    }

    fn start(command: &mut Command, has_udp: bool) -> Self {
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let mut logged_after = |words| {
            lines
                .find_map(|line| Some(line.split_once(words)?.1.to_owned()))
                .expect("the server did not start")
        };
        let url = logged_after("listening on ");
        let udp = if has_udp { logged_after("over UDP at ") } else { String::new() };
        // Or the server would block once the pipe is full.
        std::thread::spawn(move || lines.count());
        Self { child, url, udp }
    }

    /// The processor time of its live threads.
    pub fn busy_microseconds(&self) -> f64 {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        let nanoseconds = threads.filter_map(|thread| {
            let stat = std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok()?;
            stat.split(' ').next()?.parse::<f64>().ok()
        });
        nanoseconds.sum::<f64>() / 1e3
    }

    pub fn resident_megabytes(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
        let kibibytes: f64 = resident.trim().trim_end_matches(" kB").parse().unwrap();
        kibibytes * 1024.0 / 1e6
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
