//! Models and goals in the forms that engineers have them, judged by closed forms and by an MPC written another way.

mod feedthrough;
mod goals;
mod mistakes;
mod oracle;
mod previews;
mod prices;
mod review;
#[allow(dead_code)]
#[path = "../equations/support.rs"]
mod support;
mod transfer;
