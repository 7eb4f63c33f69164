//! The names of functionals, in which letter case and punctuation do not count.

use crate::runtime::sort::ShellSort;

const SUGGESTIONS: usize = 3;
/// Of a name that is not known, a message repeats and compares so many characters.
const LONGEST_NAME: usize = 40;

pub(crate) fn is_named(name: &str, other: &str) -> bool {
    letters(name).eq(letters(other))
}

/// The few of the `names` that are most like the `wanted` one, for a message.
pub(crate) fn nearest(wanted: &str, names: Vec<&str>) -> String {
    let wanted = plain(wanted);
    // A name with a suffix, such as PBE-D3, is nearest to the longest name that it starts with.
    let mut ranking = Vec::new();
    for (place, name) in names.iter().enumerate() {
        let name = plain(name);
        let weight = if wanted.starts_with(&name) { 2 } else { 5 };
        ranking.push((weight * edit_distance(&wanted, &name), place));
    }
    ranking.shell_sort();
    std::array::from_fn::<_, SUGGESTIONS, _>(|rank| names[ranking[rank].1]).join(", ")
}

/// The characters of a name that count: no punctuation, lower case, and ω and τ in Latin letters.
fn letters(name: &str) -> impl Iterator<Item = char> {
    let counts = |letter: &char| !matches!(letter, ' ' | '-' | '_' | '/' | '.' | '(' | ')');
    name.chars().filter(counts).flat_map(|letter| {
        match letter {
            'ω' | 'Ω' => [Some('w'), None, None],
            'τ' => ['t', 'a', 'u'].map(Some),
            _ => [Some(letter.to_ascii_lowercase()), None, None],
        }
        .into_iter()
        .flatten()
    })
}

pub(crate) fn plain(name: &str) -> String {
    letters(name).take(LONGEST_NAME).collect()
}

pub(crate) fn shortened(name: &str) -> String {
    name.chars().take(LONGEST_NAME).collect()
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
#[inline(never)]
fn edit_distance(a: &str, b: &str) -> usize {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    let mut rows = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let replaced = rows[i][j] + usize::from(a[i] != b[j]);
            let mut least = replaced.min(rows[i][j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                least = least.min(rows[i - 1][j - 1] + 1);
            }
            row.push(least);
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}
