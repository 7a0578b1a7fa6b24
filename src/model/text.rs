//! Numbers and lists as they appear in messages and on pages.

/// `1234567` as `1,234,567`.
pub fn grouped(number: impl ToString) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 run`, `2,400 runs`.
pub fn counted(number: impl ToString, singular: &str) -> String {
    let number = grouped(number);
    match singular {
        _ if number == "1" => format!("1 {singular}"),
        "spectrum" => format!("{number} spectra"),
        "batch" => format!("{number} batches"),
        "atlas" => format!("{number} atlases"),
        "locus" => format!("{number} loci"),
        "entry" => format!("{number} entries"),
        _ => format!("{number} {singular}s"),
    }
}

/// A share as a percentage, with enough digits that a small one never reads as zero.
pub fn percent(share: f64) -> String {
    let value = share * 100.0;
    let decimals = if value > 0.0 && value < 0.1 { (1.0 - value.log10().floor()) as usize } else { 2 };
    let text = format!("{value:.decimals$}");
    format!("{}%", text.trim_end_matches('0').trim_end_matches('.'))
}

/// The first few names, and how many more there are.
pub fn some_of<T: AsRef<str>>(names: &[T]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), grouped(more)),
    }
}

/// A user's value in quotes, shortened and with control characters escaped.
pub fn quoted(value: &str) -> String {
    const SHOWN: usize = 60;
    let start: String = value.chars().take(SHOWN).collect();
    let ellipsis = if start.len() < value.len() { "…" } else { "" };
    format!("\"{}{ellipsis}\"", start.escape_debug())
}

/// In lower case, and without spaces or punctuation.
pub fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A key that sorts `F2` before `F10`.
pub fn natural_key(text: &str) -> (String, String) {
    let mut key = String::new();
    for piece in text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let piece = String::from_utf8_lossy(piece);
        if piece.starts_with(|c: char| c.is_ascii_digit()) {
            key.push_str(&format!("{piece:0>20}"));
        } else {
            key.push_str(&piece.to_lowercase());
        }
    }
    (key, text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_shares_never_read_as_zero() {
        let shown = [0.01, 0.00994, 0.000_012_3, 1.0, 0.1, 0.0].map(percent);
        assert_eq!(shown, ["1%", "0.99%", "0.0012%", "100%", "10%", "0%"]);
    }

    #[test]
    fn counts_are_grouped_and_agree_with_their_noun() {
        assert_eq!(counted(1_234_567, "spectrum"), "1,234,567 spectra");
        assert_eq!(counted(1, "run"), "1 run");
        assert_eq!(counted(100, "run"), "100 runs");
    }

    #[test]
    fn numbers_in_names_sort_by_value() {
        let mut names = ["F10", "f3", "F2"];
        names.sort_by_key(|name| natural_key(name));
        assert_eq!(names, ["F2", "f3", "F10"]);
    }
}
