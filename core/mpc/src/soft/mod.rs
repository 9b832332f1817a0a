//! What crossing each soft limit costs in the next QP.
//!
//! A price high enough to keep a limit exactly is right for as long as the limit can be kept. Once it cannot, that
//! price buys the least crossing within the horizon at any cost after it, which drives an inverse-response plant
//! away (Scokaert and Rawlings, 1999). So a limit that cannot be kept is *eased*: it gets a quadratic price at which
//! the loop is known to be stable, until it is back inside.
//!
//! | File | Job |
//! |---|---|
//! | `survey` | At set-up and for new weights: which limits can be held without upsetting the loop, and a safe price for each |
//! | `contact` | What the last plan does at one limit |
//! | `watch` | For one limit: when to ease it, and what to try if it does not come back |
//! | `rest` | Whether the plant can come to rest inside its limits, and the nearest reference at which it can |
//! | `relief` | Lower firm prices for a while after a solve has stalled |
//! | `spending` | The size of the linear prices, which a limit's price must outweigh |
//! | `pricing` | The prices that follow, in order of priority |

mod contact;
mod pricing;
mod relief;
mod rest;
mod spending;
mod survey;
mod watch;

pub(crate) use pricing::Pricing;
