//! Numbers distinct strings, keeping each once in a single buffer.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use rayon::prelude::*;

#[derive(Debug, Default)]
pub struct Strings {
    text: String,
    ends: Vec<usize>,
}

impl Strings {
    #[inline]
    pub fn get(&self, number: u32) -> &str {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.text[start..self.ends[number as usize]]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len() as u32).map(|number| self.get(number))
    }

    fn at(&self, &(start, length, _): &(usize, u32, u32)) -> &[u8] {
        &self.text.as_bytes()[start..start + length as usize]
    }

    pub fn push(&mut self, text: &str) -> u32 {
        self.text.push_str(text);
        self.ends.push(self.text.len());
        self.ends.len() as u32 - 1
    }
}

#[derive(Debug, Default)]
pub struct Interner {
    strings: Strings,
    /// Each one's start, length and number, so that finding it reads nothing but its text.
    numbers: HashTable<(usize, u32, u32)>,
    hasher: RandomState,
    /// The entry last asked for, which is often asked for again.
    last: Option<(usize, u32, u32)>,
}

impl Interner {
    pub fn number(&mut self, text: &str) -> u32 {
        let Self { strings, numbers, hasher, last } = self;
        if last.is_none_or(|last| last.1 as usize != text.len() || strings.at(&last) != text.as_bytes()) {
            let hash = hasher.hash_one(text.as_bytes());
            *last = numbers.find(hash, |entry| strings.at(entry) == text.as_bytes()).copied().or_else(|| {
                let entry = (strings.text.len(), text.len() as u32, strings.push(text));
                Some(*numbers.insert_unique(hash, entry, |entry| hasher.hash_one(strings.at(entry))).get())
            });
        }
        last.map_or(0, |last| last.2)
    }

    pub fn into_strings(self) -> Strings {
        self.strings
    }

    /// The strings in alphabetical order, and each old number's new one.
    fn into_sorted(self) -> (Strings, Vec<u32>) {
        let strings = self.into_strings();
        // Most comparisons are settled by the first eight bytes, without a look at the text.
        let start_of =
            |text: &str| u64::from_be_bytes(std::array::from_fn(|at| text.as_bytes().get(at).copied().unwrap_or(0)));
        let mut order: Vec<(u64, u32)> = strings.iter().map(start_of).zip(0..).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| strings.get(a.1).cmp(strings.get(b.1))));
        let mut sorted = Strings::default();
        let mut renumbered = vec![0; order.len()];
        for (_, old) in order {
            renumbered[old as usize] = sorted.push(strings.get(old));
        }
        (sorted, renumbered)
    }
}

/// How many texts wait for their numbers, at most.
const BATCH: usize = 1 << 18;

/// Numbers many words in alphabetical order. Those of each initial are numbered apart and in batches, so that all
/// cores work, each on a table that fits its cache.
#[derive(Debug)]
pub struct Dictionary {
    sections: Vec<Section>,
    waiting: usize,
}

#[derive(Debug, Default)]
struct Section {
    interner: Interner,
    waiting: Strings,
    /// Of each word that was added and waits no more.
    numbers: Vec<u32>,
}

impl Default for Dictionary {
    fn default() -> Self {
        Self { sections: (0..=u8::MAX).map(|_| Section::default()).collect(), waiting: 0 }
    }
}

impl Dictionary {
    /// Returns a ticket, which [`Self::finish`] turns into the word's number.
    pub fn add(&mut self, word: &str) -> u32 {
        let initial = word.bytes().next().unwrap_or(0);
        self.sections[usize::from(initial)].waiting.push(word);
        self.waiting += 1;
        if self.waiting == BATCH {
            self.number_waiting();
        }
        initial.into()
    }

    fn number_waiting(&mut self) {
        self.sections.par_iter_mut().with_max_len(1).for_each(|Section { interner, waiting, numbers }| {
            numbers.extend(waiting.iter().map(|word| interner.number(word)));
            waiting.text.clear();
            waiting.ends.clear();
        });
        self.waiting = 0;
    }

    /// Returns the distinct words. The tickets must come in the order in which they were given out.
    pub fn finish<'a>(mut self, tickets: impl Iterator<Item = &'a mut u32>) -> Strings {
        self.number_waiting();
        let sort = |Section { interner, mut numbers, .. }| {
            let (words, renumbered) = Interner::into_sorted(interner);
            numbers.iter_mut().for_each(|number: &mut u32| *number = renumbered[*number as usize]);
            (words, numbers)
        };
        let (mut all, mut sections) = (Strings::default(), Vec::new());
        for (words, numbers) in self.sections.into_par_iter().with_max_len(1).map(sort).collect::<Vec<_>>() {
            sections.push((all.ends.len() as u32, numbers.into_iter()));
            all.ends.extend(words.ends.iter().map(|end| all.text.len() + end));
            all.text.push_str(&words.text);
        }
        for ticket in tickets {
            let (first, numbers) = &mut sections[*ticket as usize];
            *ticket = *first + numbers.next().unwrap_or_default();
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_numbered_alphabetically_across_batches() {
        let words = Vec::from_iter((0..BATCH + 1000).map(|at| (at * 7919 % 3001).to_string()));
        let mut dictionary = Dictionary::default();
        let mut numbers = Vec::from_iter(words.iter().map(|word| dictionary.add(word)));
        let distinct = dictionary.finish(numbers.iter_mut());
        assert!(distinct.iter().len() == 3001 && distinct.iter().is_sorted());
        assert!(numbers.iter().map(|&number| distinct.get(number)).eq(&words));
    }
}
