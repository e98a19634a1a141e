//! Wording that the messages share.

/// The most characters of the user's text that a message quotes, so that it fits a line or two.
const LONGEST_QUOTE: usize = 60;
const ELLIPSIS: &str = " ...";

/// A slip changes about one letter in this many. More, and unrelated short names would match.
const LETTERS_PER_SLIP: usize = 3;

pub const AXES: &str = "no function takes an axis; the sums of the columns are `ones(1, n) * A`, those of the rows `A * ones(n, 1)`, and anything else of each column is as `vector(j in 0..n, max(A[.., j]))`";

pub fn commas<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

pub fn shorten(text: String) -> String {
    if text.chars().count() <= LONGEST_QUOTE {
        return text;
    }
    text.chars().take(LONGEST_QUOTE - ELLIPSIS.len()).chain(ELLIPSIS.chars()).collect()
}

/// The candidate that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance =
        |candidate: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &candidate.to_lowercase());
    let most_slips = (name.chars().count() + 1) / LETTERS_PER_SLIP;
    let close = candidates.into_iter().filter(|candidate| distance(candidate) <= most_slips);
    close.min_by_key(|candidate| distance(candidate))
}

/// That candidate, as the end of a message.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, candidates).map(|nearest| format!("did you mean `{nearest}`?"))
}
