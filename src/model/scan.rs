//! Searches text sixteen bytes at a time.
//!
//! Fields, names and peptides are too short for `memchr`, which starts afresh for each, and a loop over single bytes
//! ends where the processor cannot predict.

use wide::u8x16;

const WIDTH: usize = 16;

/// What a test is shown, and what it returns: all bits set in the bytes that pass.
pub type Bytes = u8x16;

#[inline(always)]
pub fn equal(bytes: Bytes, wanted: u8) -> Bytes {
    bytes.simd_eq(Bytes::splat(wanted))
}

#[inline(always)]
pub fn among<const COUNT: usize>(bytes: Bytes, wanted: [u8; COUNT]) -> Bytes {
    wanted.into_iter().fold(Bytes::splat(0), |found, byte| found | equal(bytes, byte))
}

#[inline(always)]
pub fn within(bytes: Bytes, lowest: u8, highest: u8) -> Bytes {
    let above = bytes - Bytes::splat(lowest);
    above.min(Bytes::splat(highest - lowest)).simd_eq(above)
}

/// Letters come out in lower case. Other bytes may change too.
#[inline(always)]
pub fn caseless(bytes: Bytes) -> Bytes {
    bytes | Bytes::splat(32)
}

/// A bit for each byte that passes, among the next sixteen from `at`, which is within the text.
#[inline(always)]
fn marks(text: &[u8], at: usize, test: impl Fn(Bytes) -> Bytes) -> u32 {
    let of = |bytes: [u8; WIDTH]| test(Bytes::from_array(bytes)).to_bitmask();
    if let Some(&bytes) = text[at..].first_chunk() {
        of(bytes)
    } else if let Some(&bytes) = text.last_chunk() {
        of(bytes) >> (at + WIDTH - text.len())
    } else {
        of(padded(&text[at..]).to_le_bytes()) & ((1 << (text.len() - at)) - 1)
    }
}

/// Fewer than sixteen bytes, from pieces that may overlap. Copying them would take a call.
#[inline(always)]
fn padded(text: &[u8]) -> u128 {
    if let Some((&first, &last)) = text.first_chunk().zip(text.last_chunk()) {
        u128::from(u64::from_le_bytes(first)) | u128::from(u64::from_le_bytes(last)) << (8 * (text.len() - 8))
    } else if let Some((&first, &last)) = text.first_chunk().zip(text.last_chunk()) {
        (u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (text.len() - 4))).into()
    } else {
        text.iter().rev().fold(0, |all, &byte| all << 8 | u32::from(byte)).into()
    }
}

/// The place of the first byte that passes.
#[inline(always)]
pub fn position(text: &[u8], test: impl Fn(Bytes) -> Bytes) -> Option<usize> {
    let mut at = 0;
    while at < text.len() {
        match marks(text, at, &test) {
            0 => at += WIDTH,
            found => return Some(at + found.trailing_zeros() as usize),
        }
    }
    None
}

/// How many bytes pass before the first that does not.
#[inline(always)]
pub fn leading(text: &str, test: impl Fn(Bytes) -> Bytes) -> usize {
    position(text.as_bytes(), |bytes| !test(bytes)).unwrap_or(text.len())
}

#[inline(always)]
pub fn all(text: &str, test: impl Fn(Bytes) -> Bytes) -> bool {
    leading(text, test) == text.len()
}

pub fn count(text: &str, test: impl Fn(Bytes) -> Bytes) -> usize {
    (0..text.len()).step_by(WIDTH).map(|at| marks(text.as_bytes(), at, &test).count_ones() as usize).sum()
}

/// The places of all bytes that pass.
#[inline(always)]
pub fn places(text: &[u8], test: impl Fn(Bytes) -> Bytes) -> impl Iterator<Item = usize> {
    const STRETCH: usize = u64::BITS as usize;
    let (mut found, mut end) = (0_u64, 0);
    std::iter::from_fn(move || {
        while found == 0 {
            if end >= text.len() {
                return None;
            }
            for offset in [0, WIDTH, 2 * WIDTH, 3 * WIDTH].into_iter().filter(|offset| end + offset < text.len()) {
                found |= u64::from(marks(text, end + offset, &test)) << offset;
            }
            end += STRETCH;
        }
        let place = end - STRETCH + found.trailing_zeros() as usize;
        found &= found - 1;
        Some(place)
    })
}

/// As `split` at an ASCII character.
#[inline]
pub fn split_at(separator: u8, text: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let end = position(text.as_bytes(), |bytes| equal(bytes, separator));
        rest = end.map(|end| &text[end + 1..]);
        Some(end.map_or(text, |end| &text[..end]))
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn searches_agree_with_plain_loops(text in "[\0@AZ\\[aµ]{0,20}|[AZ]{0,140}[\0@\\[aµ]?[AZ]{0,20}") {
            // Zero is also what pads a short text.
            for (lowest, highest) in [(b'A', b'Z'), (0, 0), (0x80, 0xff)] {
                let (test, passes) = (|bytes| within(bytes, lowest, highest), |byte| (lowest..=highest).contains(&byte));
                let expected = Vec::from_iter((0..text.len()).filter(|&at| passes(text.as_bytes()[at])));
                prop_assert_eq!(position(text.as_bytes(), test), expected.first().copied());
                prop_assert_eq!(leading(&text, test), text.bytes().take_while(|&byte| passes(byte)).count());
                prop_assert_eq!(count(&text, test), expected.len());
                prop_assert_eq!(Vec::from_iter(places(text.as_bytes(), test)), expected);
            }
            prop_assert!(split_at(b'@', &text).eq(text.split('@')));
        }
    }
}
