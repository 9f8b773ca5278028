//! The words in the name of a signal.

/// The words of a name in lower case: `GPSLatitude_04` has `gps`, `latitude` and `04`.
pub fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for part in name.split(|c: char| !c.is_alphanumeric()) {
        let letters: Vec<char> = part.chars().collect();
        let mut start = 0;
        for end in 1..=letters.len() {
            if end == letters.len() || starts_a_word(&letters, end) {
                words.push(letters[start..end].iter().collect::<String>().to_lowercase());
                start = end;
            }
        }
    }
    words
}

fn starts_a_word(letters: &[char], index: usize) -> bool {
    let before = letters[index - 1];
    let letter = letters[index];
    let lower_case_follows = letters.get(index + 1).is_some_and(|next| next.is_lowercase());
    let is_capital = letter.is_uppercase() && (before.is_lowercase() || lower_case_follows);
    is_capital || before.is_numeric() != letter.is_numeric()
}

pub fn is_any(word: &str, list: &[&str]) -> bool {
    list.contains(&word)
}

pub fn has_any(words: &[String], list: &[&str]) -> bool {
    words.iter().any(|word| is_any(word, list))
}
