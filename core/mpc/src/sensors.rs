//! Judges each measurement by the design's [`Safety`], before anything uses it.

use crate::checks::HUGE;
use crate::{Design, Error, Safety, Sample};

/// Why a measurement is not believed.
#[derive(Clone, Copy)]
enum Fault {
    NotANumber,
    Below,
    Above,
    Jumped,
    Frozen,
}

impl Fault {
    fn words(self) -> &'static str {
        match self {
            Self::NotANumber => "which no sensor reads",
            Self::Below => "below safety.measurement_min",
            Self::Above => "above safety.measurement_max",
            Self::Jumped => "a jump beyond safety.largest_jump",
            Self::Frozen => "unchanged for more than safety.longest_freeze",
        }
    }
}

/// The past of one measurement.
#[derive(Clone, Copy, Default)]
struct Sensor {
    last_good: Option<f64>,
    /// Periods since then, or since the loop began.
    age: f64,
    /// Good or not.
    last_reading: Option<f64>,
    /// How often in a row it has come again.
    repeats: f64,
}

impl Sensor {
    fn read(&mut self, reading: f64, safety: &Safety, i: usize) -> Result<(), Fault> {
        if !(reading.abs() < HUGE) {
            return Err(Fault::NotANumber);
        }
        self.repeats = if self.last_reading == Some(reading) { self.repeats + 1.0 } else { 0.0 };
        self.last_reading = Some(reading);

        if safety.measurement_min.get(i).is_some_and(|&min| reading < min) {
            return Err(Fault::Below);
        }
        if safety.measurement_max.get(i).is_some_and(|&max| reading > max) {
            return Err(Fault::Above);
        }
        // The allowance grows with the age, or a plant that moved during a fault would never be believed again.
        if let (Some(good), Some(jump)) = (self.last_good, safety.largest_jump.get(i))
            && (reading - good).abs() > jump * self.age
        {
            return Err(Fault::Jumped);
        }
        if safety.longest_freeze.get(i).is_some_and(|&longest| self.repeats > longest) {
            return Err(Fault::Frozen);
        }
        self.last_good = Some(reading);
        self.age = 0.0;
        Ok(())
    }
}

/// Empty if the design has no checks.
pub(crate) struct Sensors {
    each: Vec<Sensor>,
    /// Indices into the last sample's measurement: the faulty ones, and then those that the rig marked as missing.
    ignored: Vec<u32>,
    faults: Vec<Fault>,
}

impl Sensors {
    const SAVED_FOR_EACH: usize = 6;

    pub fn new(design: &Design) -> Self {
        let watched = if design.safety.has_checks() { design.measured() } else { 0 };
        Self {
            each: vec![Sensor::default(); watched],
            ignored: Vec::with_capacity(2 * design.measured()),
            faults: Vec::with_capacity(watched),
        }
    }

    #[inline]
    pub fn age_by(&mut self, periods: u64) {
        self.forget_faults();
        for sensor in &mut self.each {
            // A memory holds no larger number.
            sensor.age = (sensor.age + periods as f64).min(HUGE / 2.0);
        }
    }

    #[inline]
    pub fn forget_faults(&mut self) {
        self.ignored.clear();
        self.faults.clear();
    }

    /// Reads a sample that has passed its own check.
    #[inline]
    pub fn read(&mut self, safety: &Safety, sample: &Sample<'_>) {
        for (i, sensor) in self.each.iter_mut().enumerate() {
            if !sample.is_missing(i)
                && let Err(fault) = sensor.read(sample.measurement[i], safety, i)
            {
                self.ignored.push(i as u32);
                self.faults.push(fault);
            }
        }
        self.ignored.extend_from_slice(sample.missing);
    }

    pub fn faulty(&self) -> &[u32] {
        &self.ignored[..self.faults.len()]
    }

    /// What the estimator must do without.
    pub fn ignored(&self) -> &[u32] {
        &self.ignored
    }

    /// Fails if too little of the sample that was read is left to plan from.
    #[inline]
    pub fn check_enough_is_left(&self, design: &Design, sample: &Sample<'_>) -> Result<(), Error> {
        if let (Some(fault), None) = (self.faults.first(), &design.estimator) {
            let i = self.ignored[0] as usize;
            let cause = format!("entry {i} is {:?}, {}", sample.measurement[i], fault.words());
            return Err(Error::value("measurement", cause));
        }
        for (i, (sensor, &longest)) in self.each.iter().zip(&design.safety.longest_missing).enumerate() {
            if sensor.age > longest {
                let cause =
                    format!("entry {i} has been missing or faulty for more than safety.longest_missing");
                return Err(Error::value("measurement", cause));
            }
        }
        Ok(())
    }

    pub fn saved_len(&self) -> usize {
        Self::SAVED_FOR_EACH * self.each.len()
    }

    pub fn save(&self, memory: &mut Vec<f64>) {
        for sensor in &self.each {
            for value in [sensor.last_good, sensor.last_reading] {
                memory.extend([f64::from(value.is_some()), value.unwrap_or(0.0)]);
            }
            memory.extend([sensor.age, sensor.repeats]);
        }
    }

    /// `saved` is empty, or as long as what `save` appends.
    pub fn restore(&mut self, saved: &[f64]) {
        self.forget_faults();
        self.each.fill(Sensor::default());
        let (saved, _) = saved.as_chunks::<{ Self::SAVED_FOR_EACH }>();
        for (sensor, &[has_good, good, has_reading, reading, age, repeats]) in self.each.iter_mut().zip(saved)
        {
            *sensor = Sensor {
                last_good: (has_good != 0.0).then_some(good),
                age,
                last_reading: (has_reading != 0.0).then_some(reading),
                repeats,
            };
        }
    }
}
