//! Keeps the time that a hypervisor withholds out of the measurements.

const TRIES: usize = 4;
/// In percent of the cores' time.
const CALM: f64 = 1.0;

/// Runs `work`, and gives the percentage of the cores' time that a hypervisor withheld meanwhile.
fn with_steal<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let ticks = || -> Vec<f64> {
        let stat = std::fs::read_to_string("/proc/stat").unwrap();
        stat.split_whitespace().skip(1).take(8).map(|field| field.parse().unwrap()).collect()
    };
    let (before, result) = (ticks(), work());
    let spent: Vec<f64> = ticks().iter().zip(before).map(|(now, before)| now - before).collect();
    (result, 100.0 * spent[7] / spent.iter().sum::<f64>())
}

/// Tries `work` until the hypervisor leaves it alone, or else keeps the least disturbed try. What `work`
/// measured plays no part in the choice.
pub fn calmest<T>(mut work: impl FnMut() -> T) -> (T, f64) {
    let mut best = with_steal(&mut work);
    for _ in 1..TRIES {
        if best.1 < CALM {
            break;
        }
        best = std::cmp::min_by(best, with_steal(&mut work), |a, b| a.1.total_cmp(&b.1));
    }
    best
}
