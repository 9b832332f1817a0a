//! The progress bar of a long command. It shows only in a terminal.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const REDRAWS_PER_SECOND: u8 = 5;

/// `counted` is what there are so many of, such as `steps`. Any message follows the time that is left.
pub fn bar(length: u64, counted: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(&format!("{{bar:40}} {{pos}}/{{len}} {counted}, {{eta}} left{{msg}}"))
            .unwrap_or_else(|_| ProgressStyle::default_bar());
    let target = ProgressDrawTarget::stderr_with_hz(REDRAWS_PER_SECOND);
    ProgressBar::with_draw_target(Some(length), target).with_style(style)
}
