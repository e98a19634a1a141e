//! Reads the sparse and dense SDPA formats. Nothing is allocated for a size that is only declared.

use super::program::{BlockSize, Entry, Program};
use super::text::{Words, brief, decode, fault, split_letter};
use crate::error::Error;
use crate::linalg::sparse::Lists;

/// Theory: mirror entries that differ by this share differ in their last printed digit alone.
const ROUNDING: f64 = 1e-14;

/// The layout of an SDPA file after its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// One entry a line, as in `.dat-s` files.
    Sparse,
    /// Every matrix in full, as in `.dat` files.
    Dense,
}

impl Program {
    /// Reads the bytes of a file in ASCII or UTF-8. Decode a file in UTF-16 first.
    ///
    /// # Errors
    /// [`Error::Format`], with the line and the cause.
    pub fn read(bytes: &[u8], format: Format) -> Result<Self, Error> {
        let text = decode(bytes)?;
        let mut words = Words::new(&text);
        let header = header(&mut words)?;
        let mut given = match format {
            Format::Sparse => sparse(&mut words, &header)?,
            Format::Dense => dense(&mut words, &header)?,
        };
        sort(&mut given);
        let mut entries = Vec::with_capacity(given.len());
        for group in given.chunk_by(|a, b| a.entry.key() == b.entry.key()) {
            check_repeats(group, format)?;
            entries.extend(Some(group[0].entry).filter(|entry| entry.value != 0.0));
        }
        Ok(Self::new(header.cost, header.blocks, entries))
    }
}

#[derive(Default)]
struct Header {
    cost: Vec<f64>,
    blocks: Vec<BlockSize>,
}

/// By `Entry::key`. The indices of a large file are mostly few, and then counting beats comparing.
fn sort(entries: &mut Vec<Read>) {
    for place in (0..Entry::default().key().len()).rev() {
        let part = |read: &Read| read.entry.key()[place] as usize;
        let count = entries.iter().map(part).max().map_or(0, |last| last + 1);
        if count > entries.len() {
            entries.sort_by_key(part);
        } else if !entries.is_sorted_by_key(part) {
            *entries = Lists::group(count, entries.iter().map(|read| (part(read), *read))).into_items();
        }
    }
}

/// An entry, and how it was written.
#[derive(Clone, Copy, Default)]
struct Read {
    entry: Entry,
    line: u32,
    is_mirrored: bool,
}

impl Read {
    fn new(matrix: usize, block: usize, (i, j): (usize, usize), value: f64, words: &Words) -> Self {
        let entry = Entry {
            block: block as u32,
            row: i.min(j) as u32,
            column: i.max(j) as u32,
            matrix: matrix as u32,
            value,
        };
        Self { entry, line: words.line as u32, is_mirrored: i > j }
    }
}

fn count(words: &mut Words, what: &str) -> Result<usize, Error> {
    let word = words.expect(what)?;
    let value = words.integer(word, what)?;
    if !(0..i64::from(u32::MAX)).contains(&value) {
        return Err(words.fault(format!("{what} cannot be {value}")));
    }
    while words.word().is_some() {}
    Ok(value as usize)
}

/// A type letter may only confirm what the sign says, since other readers skip it.
fn block_size(words: &mut Words) -> Result<BlockSize, Error> {
    let word = words.expect("the last block size")?;
    let (number, letter) = split_letter(word);
    let size = words.integer(number, "a block size")?;
    if size == 0 || size.unsigned_abs() >= u64::from(u32::MAX) {
        return Err(words.fault(format!("a block size cannot be {}", brief(word))));
    }
    let is_diagonal = size < 0;
    if letter.is_some_and(|letter| letter.to_ascii_uppercase() != if is_diagonal { 'L' } else { 'S' }) {
        return Err(words.fault(format!(
            "the type letter of the block size `{}` is not supported; a semidefinite block has a positive size and may have `S`, and a diagonal one has a negative size and may have `L`",
            brief(word)
        )));
    }
    Ok(BlockSize { order: size.unsigned_abs() as usize, is_diagonal })
}

fn header(words: &mut Words) -> Result<Header, Error> {
    let m = count(words, "the number of variables")?;
    let block_count = count(words, "the number of blocks")?;
    let mut header = Header::default();
    for _ in 0..block_count {
        header.blocks.push(block_size(words)?);
    }
    words.finish_line(&format!("the {block_count} block sizes"))?;
    for _ in 0..m {
        let word = words.expect("the last entry of c")?;
        header.cost.push(words.real(word, "an entry of c")?);
    }
    words.finish_line(&format!("the {m} entries of c"))?;
    Ok(header)
}

/// What stands before the value of an entry.
const INDICES: [&str; 4] = ["the matrix number", "the block number", "the row", "the column"];

/// The numbers of the next entry, if there is one.
fn entry_line(words: &mut Words) -> Result<Option<([i64; 4], f64)>, Error> {
    let plain = words.plain_line();
    if plain.is_some() || !words.next_line()? {
        return Ok(plain);
    }
    let [Some(matrix), Some(block), Some(row), Some(column), Some(value)] = [(); 5].map(|()| words.word())
    else {
        return Err(words.fault("an entry needs five numbers: matrix, block, row, column and value"));
    };
    if let Some(word) = words.word().filter(|word| !word.starts_with(['*', '"'])) {
        return Err(words.fault(format!(
            "`{}` follows the five numbers of an entry; the decimal mark must be a point",
            brief(word)
        )));
    }
    let mut indices = [0; 4];
    for (k, word) in [matrix, block, row, column].into_iter().enumerate() {
        indices[k] = words.integer(word, INDICES[k])?;
    }
    Ok(Some((indices, words.real(value, "the value")?)))
}

fn sparse(words: &mut Words, header: &Header) -> Result<Vec<Read>, Error> {
    let mut entries = Vec::new();
    while let Some((indices, value)) = entry_line(words)? {
        let index = |k: usize, least: usize, most: usize| match indices[k] {
            index if (least as i64..=most as i64).contains(&index) => Ok(index as usize - least),
            index => Err(words.fault(format!("{} is {index}, outside {least} to {most}", INDICES[k]))),
        };
        if indices[0] < -1 {
            return Err(words.fault(format!(
                "the matrix number is {}, and indicator constraints, which SCIP-SDP marks so, are not supported",
                indices[0]
            )));
        }
        let matrix = index(0, 0, header.cost.len())?;
        let block = index(1, 1, header.blocks.len())?;
        let BlockSize { order, is_diagonal } = header.blocks[block];
        let (i, j) = (index(2, 1, order)?, index(3, 1, order)?);
        if is_diagonal && i != j {
            return Err(
                words.fault(format!("block {} is diagonal, but this entry is off its diagonal", block + 1))
            );
        }
        entries.push(Read::new(matrix, block, (i, j), value, words));
    }
    if entries.is_empty() && !header.blocks.is_empty() {
        return Err(words.fault("the file ends before its first entry"));
    }
    Ok(entries)
}

fn dense(words: &mut Words, header: &Header) -> Result<Vec<Read>, Error> {
    let mut entries = Vec::new();
    for matrix in 0..=header.cost.len() {
        for (block, &BlockSize { order, is_diagonal }) in header.blocks.iter().enumerate() {
            let place = format!("the end of block {} of F{matrix}", block + 1);
            for (i, j) in
                (0..order).flat_map(|i| if is_diagonal { i..i + 1 } else { 0..order }.map(move |j| (i, j)))
            {
                let word = words.expect(&place)?;
                let value = words.real(word, "an entry")?;
                entries.extend((value != 0.0).then(|| Read::new(matrix, block, (i, j), value, words)));
            }
        }
    }
    match words.any_word()? {
        Some(word) => {
            Err(words.fault(format!("`{}` follows the last matrix; is this a sparse file?", brief(word))))
        }
        None => Ok(entries),
    }
}

/// A position may be given again only across the diagonal, with the same value. A dense file may
/// leave its lower triangle zero.
fn check_repeats(group: &[Read], format: Format) -> Result<(), Error> {
    let first = &group[0];
    let last = &group[group.len() - 1];
    let Entry { matrix, block, row, column, value } = first.entry;
    let cause = match group.len() {
        1 if format == Format::Sparse || !first.is_mirrored => return Ok(()),
        1 => "is zero, but its mirror image is not".into(),
        2 if first.is_mirrored != last.is_mirrored
            && (value - last.entry.value).abs() <= ROUNDING * value.abs() =>
        {
            return Ok(());
        }
        2 if first.is_mirrored != last.is_mirrored => {
            format!("is {value} on line {}, but its mirror image is {}", first.line, last.entry.value)
        }
        _ => format!("was already given on line {}", first.line),
    };
    Err(fault(
        last.line as usize,
        format!("entry ({}, {}) of block {} of F{matrix} {cause}", row + 1, column + 1, block + 1),
    ))
}
