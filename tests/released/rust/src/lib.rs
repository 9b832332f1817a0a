//! Programs written against the crates of release 0.1.0. They use only what that release had.
#![cfg(test)]

mod files;
mod mpc;
mod service;
mod solver;
