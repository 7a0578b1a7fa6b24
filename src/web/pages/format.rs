//! Values as templates show them. What is unknown is a dash, never a zero.

use std::borrow::Borrow;

pub use crate::model::text::{counted, grouped};

const UNKNOWN: &str = "–";

pub fn q_value(q_value: impl Borrow<Option<f64>>) -> String {
    match *q_value.borrow() {
        Some(q_value) if q_value < 0.001 => format!("{q_value:.1e}"),
        Some(q_value) => format!("{q_value:.4}"),
        None => UNKNOWN.to_owned(),
    }
}

/// Rounded down, so that nothing reads as certain.
pub fn probability(probability: impl Borrow<Option<f64>>) -> String {
    probability
        .borrow()
        .map_or(UNKNOWN.to_owned(), |probability| format!("{:.4}", ((probability * 1e4).floor() / 1e4).min(0.9999)))
}

pub fn coverage(share: impl Borrow<Option<f64>>) -> String {
    share.borrow().map_or(UNKNOWN.to_owned(), |share| format!("{:.1}%", share * 100.0))
}

pub fn threshold(share: impl Borrow<Option<f64>>) -> String {
    share.borrow().map_or("cutoff".to_owned(), crate::model::text::percent)
}

pub fn or_dash<T: ToString>(value: &Option<T>) -> String {
    value.as_ref().map_or(UNKNOWN.to_owned(), T::to_string)
}

pub fn or_blank(text: &Option<String>) -> &str {
    text.as_deref().unwrap_or_default()
}

/// `3`, or `3 × 12` on two axes.
pub fn fraction(first: &Option<String>, second: &Option<String>) -> String {
    match second {
        Some(second) => format!("{} × {second}", or_dash(first)),
        None => or_dash(first),
    }
}
