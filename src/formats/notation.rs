//! The ways in which engines write peptides and spectrum names as text.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;

use super::unimod::psi_mod_mass;
use super::{ReadError, Result};
use crate::model::peptidoform::{Change, Peptidoform};
use crate::model::scan::{leading, split_at, within};
use crate::model::text::quoted;
use crate::model::usi::is_named_by_scan;

/// Reads `K.PEM[15.99]K.R`, `[+42]-PEK`, `n[42]PEKc`, `+229.163PEM+15.995K`, `PEC(UniMod:4)K` and `PEM*K`.
pub fn read_peptide(text: &str, peptide: &mut Peptidoform) -> Result<()> {
    let fault = |why: &str| ReadError::new(format!("the peptide {} {why}", quoted(text)));
    peptide.clear();
    let body = without_flanks(text);
    let mut rest = body.strip_prefix('n').unwrap_or(body);
    let mut c_terminal = false;
    while let Some(first) = rest.chars().next() {
        let position = peptide.sequence.len() + usize::from(c_terminal);
        let number_length = || 1 + rest[1..].bytes().take_while(|b| b.is_ascii_digit() || *b == b'.').count();
        let length = match first {
            'A'..='Z' if !c_terminal => {
                let length = leading(rest, |bytes| within(bytes, b'A', b'Z'));
                peptide.sequence.push_str(&rest[..length]);
                length
            }
            '[' | '(' => {
                let end = closing_bracket(rest).ok_or_else(|| fault("has an unclosed bracket"))?;
                let change = match &rest[1..end] {
                    // The TPP writes acetyl and the labels with the terminal hydrogen, as whole numbers.
                    total @ ("29" | "43" | "145" | "230" | "305") if position == 0 && body.starts_with('n') => {
                        Change::MassShift(total.parse::<f64>().unwrap_or_default() - 1.0)
                    }
                    tag => read_change(tag),
                };
                peptide.modify(position, change);
                end + 1
            }
            '+' | '-' if number_length() > 1 => {
                let mass = rest[..number_length()].parse().map_err(|_| fault("has a malformed mass"))?;
                peptide.modify(position, Change::MassShift(mass));
                number_length()
            }
            // Some versions of MaxQuant write phosphorylation as `pS`.
            'p' if rest[1..].starts_with(['S', 'T', 'Y']) => {
                peptide.modify(position + 1, Change::Named("Phospho".to_owned()));
                1
            }
            '-' if position == 0 => 1,
            '-' | 'c' | '_' if position > 0 => {
                c_terminal = true;
                1
            }
            '*' | '#' | '@' | '$' | '^' | '~' | '%' | '&' | '!' | '?' => {
                peptide.modify(position, Change::Named(first.to_string()));
                1
            }
            // MSFragger's .pin files append the charge.
            '1'..='9' if rest.len() <= 2 && rest.bytes().all(|b| b.is_ascii_digit()) => rest.len(),
            _ => return Err(fault(&format!("has the unexpected character {first:?}"))),
        };
        rest = &rest[length..];
    }
    Ok(())
}

fn without_flanks(text: &str) -> &str {
    let bytes = text.as_bytes();
    let start = bytes.iter().take(2).position(|&byte| byte == b'.');
    let end = bytes.iter().rev().take(2).position(|&byte| byte == b'.').map(|back| bytes.len() - 1 - back);
    match (start, end) {
        (Some(start), Some(end)) if start < end => &text[start + 1..end],
        _ => text.trim_matches('_'),
    }
}

fn closing_bracket(text: &str) -> Option<usize> {
    let mut depth = 0;
    text.bytes().position(|byte| {
        depth += i32::from(matches!(byte, b'[' | b'(')) - i32::from(matches!(byte, b']' | b')'));
        depth == 0
    })
}

/// Reads `15.99`, `UNIMOD:35`, `MOD:00425`, `CHEMMOD:+15.99`, `U:Oxidation`, or a bare name.
pub fn read_change(tag: &str) -> Change {
    if let Some(mass) = tag.parse().ok().filter(|mass: &f64| mass.is_finite()) {
        return Change::MassShift(mass);
    }
    let (prefix, rest) = tag.split_once(':').unwrap_or(("", tag));
    let mass = || rest.parse().ok().filter(|mass: &f64| mass.is_finite()).map(Change::MassShift);
    let understood = match prefix.to_ascii_lowercase().as_str() {
        "unimod" => rest.parse().ok().map(Change::Unimod),
        "mod" => rest.parse().ok().and_then(psi_mod_mass).map(Change::MassShift),
        "" | "chemmod" | "obs" => mass(),
        "u" => mass().or_else(|| Some(Change::Named(rest.to_owned()))),
        _ => None,
    };
    understood.unwrap_or_else(|| Change::Named(tag.to_owned()))
}

/// Splits a list of proteins at semicolons, and at commas that a space follows. IPI identifiers hold
/// semicolons of their own, and so may a description.
pub fn split_proteins(list: &str) -> impl Iterator<Item = &str> {
    let is_one = |list: &str| {
        list.contains("IPI:") || list.split([';', ',']).next().is_some_and(|first| first.trim().contains(' '))
    };
    let whole = is_one(list);
    list.split(move |c| c == ';' && !whole).flat_map(move |part| part.splitn(if whole { 1 } else { usize::MAX }, ", "))
}

/// Splits `run.scan.scan.charge` from the right, because the run may hold dots.
pub fn split_spectrum_name(name: &str) -> Option<(&str, u32, Option<i16>)> {
    // SCIEX's `Locus:1.1.1.1148.5` looks alike, but counts sample, period, cycle and experiment.
    let mut run = Some(name).filter(|name| !name.starts_with("Locus:"))?;
    let mut last_part = || {
        let (before, part) = run.split_at(run.bytes().rposition(|byte| byte == b'.')?);
        run = before;
        Some(&part[1..])
    };
    let (charge, last_scan, scan) = (last_part()?, last_part()?, last_part()?);
    last_scan.parse::<u32>().ok()?;
    // MSFragger may append a rank, as in `2_1`. Anything else is a name with a date in it.
    let (charge, rank) = charge.split_at(charge.bytes().take_while(u8::is_ascii_digit).count());
    if !rank.is_empty() && !rank.strip_prefix('_')?.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some((run, scan.parse().ok()?, charge.parse().ok()))
}

/// The path in a `file:` address, where `%20` is a space. Any other location is a path already.
pub fn located_path(location: &str) -> Cow<'_, str> {
    let decoded = location.starts_with("file:").then(|| percent_decode_str(location).decode_utf8().ok());
    decoded.flatten().unwrap_or(location.into())
}

/// The scan number inside a native id. `index=` and `spectrum=` count something else.
pub fn scan_in(native_id: &str) -> Option<u32> {
    let value =
        split_at(b' ', native_id).find_map(|part| part.strip_prefix("scan=").or_else(|| part.strip_prefix("scanId=")));
    value?.parse().ok()
}

/// The native id that a converter put in a title, if its scan number alone does not name the spectrum.
pub fn needed_native_id(title: &str) -> Option<&str> {
    let (id, _) = title.split_once("NativeID:\"")?.1.split_once('"')?;
    (scan_in(id).is_some() && !is_named_by_scan(id)).then_some(id)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::peptidoform::proforma;

    fn read(text: &str) -> Result<String> {
        let mut peptide = Peptidoform::default();
        read_peptide(text, &mut peptide).map(|()| proforma(&peptide.sequence, &peptide.modification_list()))
    }

    #[test]
    fn each_engine_s_spelling_is_understood() {
        for (written, expected) in [
            ("R.nGGGGFPSRc.G", "GGGGFPSR"),
            ("-.n[42.0106]M[15.9949]K2.A", "[+42.0106]-M[+15.9949]K"),
            ("K.[UNIMOD:737]AK[UNIMOD:737].K", "[UNIMOD:737]-AK[UNIMOD:737]"),
            ("[+42]-Q[-17.027]K-[-0.98]", "[+42]-Q[-17.027]K-[-0.98]"),
            ("+229.163PEM+15.995", "[+229.163]-PEM[+15.995]"),
            ("K.Q-17.027M*K.-", "Q[-17.027]M[INFO:*]K"),
            ("_PEM(Oxidation (M))K_", "PEM[INFO:Oxidation (M)]K"),
        ] {
            assert_eq!(read(written).unwrap(), expected);
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["PEM[15.99", "PE PTIDE", "PEP-TIDE", "PEµ", "K.PEP"] {
            assert!(read(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_run_may_hold_dots() {
        assert_eq!(split_spectrum_name("0.5ug.00154.00154.2"), Some(("0.5ug", 154, Some(2))));
        assert_eq!(split_spectrum_name("scan=33"), None);
        assert_eq!(split_spectrum_name("Locus:1.1.1.1148.5"), None);
        assert_eq!(split_spectrum_name("QC_2023.01.15.hela_1_2_1"), None);
    }
}
