//! The ways to set up each peer, among which its best is sought.

use crate::qp::contender::Contender;
use crate::qp::peers::hpipm::{self, Mode, Start};
use crate::qp::peers::piqp::{self, System};
use fbrs_solver::Problem;
use std::fmt::Display;

pub trait Setting: Copy + PartialEq + Display + 'static {
    /// Where the search starts.
    const FIRST: Self;
    /// The one to trust in a disagreement.
    const CAREFUL: Self;
    /// For each option, the settings that differ from a given one in that option alone.
    const OPTIONS: &[fn(Self) -> Vec<Self>];

    fn make(self, problem: &Problem, tolerance: f64) -> Box<dyn Contender>;
    fn starts_warm(self) -> bool;
}

impl Setting for System {
    const FIRST: Self = Self::RowsCondensed;
    const CAREFUL: Self = Self::Sparse;
    const OPTIONS: &[fn(Self) -> Vec<Self>] =
        &[|_| vec![Self::Sparse, Self::RowsCondensed, Self::AllCondensed]];

    fn make(self, problem: &Problem, tolerance: f64) -> Box<dyn Contender> {
        piqp::make(problem, self, tolerance).unwrap()
    }

    fn starts_warm(self) -> bool {
        false
    }
}

impl Setting for hpipm::Options {
    const FIRST: Self = Self { multipliers: false, barrier: 1e2, ..Self::DEFAULT };
    const CAREFUL: Self = Self { mode: Mode::Balance, barrier: 1e4, ..Self::DEFAULT };
    const OPTIONS: &[fn(Self) -> Vec<Self>] = &[
        |base| [1.0, 1e2, 1e4, 1e6].map(|barrier| Self { barrier, ..base }).to_vec(),
        |base| {
            let modes = [Mode::SpeedAbs, Mode::Speed, Mode::Balance, Mode::Robust];
            modes.map(|mode| Self { mode, ..base }).to_vec()
        },
        |base| [1, 2, 3, 5, 8, 12].map(|block| Self { block, ..base }).to_vec(),
        |base| [true, false].map(|square_root| Self { square_root, ..base }).to_vec(),
        |base| [Start::Cold, Start::Primal, Start::PrimalDual].map(|start| Self { start, ..base }).to_vec(),
    ];

    fn make(self, problem: &Problem, tolerance: f64) -> Box<dyn Contender> {
        hpipm::make(problem, self, tolerance).unwrap()
    }

    fn starts_warm(self) -> bool {
        self.start != Start::Cold
    }
}
