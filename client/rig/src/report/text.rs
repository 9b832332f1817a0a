//! Numbers and names as the page shows them.

/// A number to about four digits, without noise.
pub fn short(value: f64) -> String {
    let needs_exponent = value != 0.0 && !(1e-3..1e6).contains(&value.abs());
    // Printing the rounded number again drops its trailing zeros.
    if needs_exponent {
        let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
        format!("{rounded:e}")
    } else {
        let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
        rounded.to_string()
    }
}

/// The same, with its unit if it has one.
pub fn quantity(value: f64, unit: &str) -> String {
    format!("{} {unit}", short(value)).trim_end().to_owned()
}

/// Text as HTML or XML must have it.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// An axis' label.
pub fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}
