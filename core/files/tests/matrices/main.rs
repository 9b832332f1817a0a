//! Matrices from files beside a controller file. `make.py` and `make.m` in data/matrices wrote the files.

mod damage;
mod formats;
mod matlab;
mod references;
mod support;
mod text;
