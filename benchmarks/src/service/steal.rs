//! Keeps the time that a hypervisor withholds out of the measurements.

const TRIES: usize = 4;
/// In percent of the cores' time.
const CALM: f64 = 1.0;
/// The place of steal time among the counters of /proc/stat. Those after it are counted in earlier ones.
const STEAL: usize = 7;

pub struct Try<T> {
    pub result: T,
    /// The share of the cores' time that a hypervisor withheld meanwhile.
    pub stolen_percent: f64,
}

fn ticks() -> Vec<f64> {
    let stat = std::fs::read_to_string("/proc/stat").unwrap();
    stat.split_whitespace().skip(1).take(STEAL + 1).map(|field| field.parse().unwrap()).collect()
}

pub fn try_once<T>(work: impl FnOnce() -> T) -> Try<T> {
    let before = ticks();
    let result = work();
    let spent: Vec<f64> = ticks().iter().zip(before).map(|(now, before)| now - before).collect();
    Try { result, stolen_percent: 100.0 * spent[STEAL] / spent.iter().sum::<f64>() }
}

/// Tries `work` until the hypervisor leaves it alone, or else keeps the least disturbed try. What `work`
/// measured plays no part in the choice.
pub fn calmest<T>(mut work: impl FnMut() -> T) -> Try<T> {
    let mut best = try_once(&mut work);
    for _ in 1..TRIES {
        if best.stolen_percent < CALM {
            break;
        }
        let next = try_once(&mut work);
        if next.stolen_percent < best.stolen_percent {
            best = next;
        }
    }
    best
}
