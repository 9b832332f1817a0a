//! Drives `fbrs_udp.c` from Rust, so that the model test and the benchmarks run the very code that a rig does.
//! Internal to fbrs. A rig in Rust uses `fbrs-client`.

// All `unsafe` here is the C interface.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_void};

/// What stands in for the socket and the clock. See `fbrs_udp_link`.
#[allow(missing_docs)]
pub trait Link {
    fn send(&mut self, bytes: &[u8]);
    fn receive(&mut self, seconds: f64) -> Option<Vec<u8>>;
    fn now(&mut self) -> f64;
}

/// `fbrs_udp_sample`.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Sample<'a> {
    pub measurement: &'a [f64],
    pub reference: &'a [f64],
    pub disturbance: &'a [f64],
    pub applied: &'a [f64],
}

/// `fbrs_udp_result`.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
#[allow(missing_docs)]
pub struct Outcome {
    pub source: c_int,
    pub late: c_int,
    pub tripped: c_int,
    pub faulty: c_int,
    pub turnaround: f64,
    pub round_trip: f64,
}

#[repr(C)]
struct Values(*const f64, usize);

#[repr(C)]
struct RawLink {
    context: *mut c_void,
    send: unsafe extern "C" fn(*mut c_void, *const u8, usize),
    receive: unsafe extern "C" fn(*mut c_void, *mut u8, usize, f64) -> usize,
    now: unsafe extern "C" fn(*mut c_void) -> f64,
}

unsafe extern "C" {
    safe static fbrs_udp_loop_size: usize;
    fn fbrs_udp_open(state: *mut u64, address: *const c_char, timeout: f64) -> c_int;
    fn fbrs_udp_open_link(state: *mut u64, link: RawLink, timeout: f64) -> c_int;
    fn fbrs_udp_step(
        state: *mut u64,
        sample: &[Values; 4],
        timeout: f64,
        input: *mut f64,
        input_count: usize,
        result: &mut Outcome,
    ) -> c_int;
    fn fbrs_udp_reset_trip(state: *mut u64);
    fn fbrs_udp_close(state: *mut u64);
}

unsafe extern "C" fn send<L: Link>(link: *mut c_void, bytes: *const u8, size: usize) {
    // SAFETY: the context is the loop's own link, and the client gives `size` bytes.
    unsafe { (*link.cast::<L>()).send(std::slice::from_raw_parts(bytes, size)) }
}

unsafe extern "C" fn receive<L: Link>(link: *mut c_void, bytes: *mut u8, room: usize, seconds: f64) -> usize {
    // SAFETY: the context is the loop's own link, and the client has `room` bytes.
    unsafe {
        let datagram = (*link.cast::<L>()).receive(seconds).unwrap_or_default();
        let size = datagram.len().min(room);
        bytes.copy_from(datagram.as_ptr(), size);
        size
    }
}

unsafe extern "C" fn now<L: Link>(link: *mut c_void) -> f64 {
    // SAFETY: the context is the loop's own link.
    unsafe { (*link.cast::<L>()).now() }
}

/// An open `fbrs_udp_loop`. Each error is the C client's status.
pub struct Loop<L = ()> {
    /// Both are on the heap, since the client keeps pointers to them.
    state: Vec<u64>,
    link: Vec<L>,
}

fn checked<T>(status: c_int, value: T) -> Result<T, c_int> {
    if status < 0 { Err(status) } else { Ok(value) }
}

impl Loop {
    /// Through the system's sockets.
    pub fn open(address: &str, timeout: f64) -> Result<Self, c_int> {
        let mut own = Self::closed(());
        let address = CString::new(address).unwrap_or_default();
        // SAFETY: room for a loop, and a string.
        checked(unsafe { fbrs_udp_open(own.state.as_mut_ptr(), address.as_ptr(), timeout) }, own)
    }
}

impl<L: Link> Loop<L> {
    /// Through a link of the caller's.
    pub fn open_link(link: L, timeout: f64) -> Result<Self, c_int> {
        let mut own = Self::closed(link);
        let context = own.link.as_mut_ptr().cast();
        let link = RawLink { context, send: send::<L>, receive: receive::<L>, now: now::<L> };
        // SAFETY: room for a loop, and a link that lives as long.
        checked(unsafe { fbrs_udp_open_link(own.state.as_mut_ptr(), link, timeout) }, own)
    }

    /// The link, between two steps.
    pub fn link(&mut self) -> &mut L {
        &mut self.link[0]
    }
}

impl<L> Loop<L> {
    fn closed(link: L) -> Self {
        Self { state: vec![0; fbrs_udp_loop_size.div_ceil(size_of::<u64>())], link: vec![link] }
    }

    /// Writes `input`.
    pub fn step(&mut self, sample: Sample<'_>, timeout: f64, input: &mut [f64]) -> Result<Outcome, c_int> {
        let Sample { measurement, reference, disturbance, applied } = sample;
        let sample =
            [measurement, reference, disturbance, applied].map(|given| Values(given.as_ptr(), given.len()));
        let mut outcome = Outcome::default();
        // SAFETY: an open loop, and arrays with their own lengths.
        let status = unsafe {
            fbrs_udp_step(
                self.state.as_mut_ptr(),
                &sample,
                timeout,
                input.as_mut_ptr(),
                input.len(),
                &mut outcome,
            )
        };
        checked(status, outcome)
    }

    /// Lets the next step end a latched trip.
    pub fn reset_trip(&mut self) {
        // SAFETY: an open loop.
        unsafe { fbrs_udp_reset_trip(self.state.as_mut_ptr()) }
    }
}

impl<L> Drop for Loop<L> {
    fn drop(&mut self) {
        // SAFETY: a loop that is open or zeroed, whose link is still there.
        unsafe { fbrs_udp_close(self.state.as_mut_ptr()) }
    }
}
