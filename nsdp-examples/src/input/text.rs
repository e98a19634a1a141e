//! From a file's bytes to text.

use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::failure::Failure;

/// The option that names a file's encoding.
#[derive(clap::Args, Default)]
pub struct Encoding {
    /// The file's encoding, such as windows-1251, where the guess is wrong
    #[arg(long, value_name = "NAME", value_parser = by_label)]
    encoding: Option<&'static encoding_rs::Encoding>,
}

fn by_label(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label(label.as_bytes())
        .ok_or("not a known encoding; try utf-8, windows-1252 or shift_jis")
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    std::fs::read(path).map_err(|error| Failure::file(path, error))
}

pub fn read_text(path: &Path, encoding: &Encoding) -> Result<String, Failure> {
    let (text, guess) =
        decode(&read_bytes(path)?, encoding.encoding).map_err(|cause| Failure::file(path, cause))?;
    if let Some(name) = guess {
        eprintln!(
            "note: {} is not UTF-8, and was read as {name}; if its labels look wrong, give --encoding",
            path.display()
        );
    }
    Ok(text)
}

/// The text with `\n` for every line end, and the encoding's name if it had to be guessed.
fn decode(
    bytes: &[u8],
    given: Option<&'static encoding_rs::Encoding>,
) -> Result<(String, Option<&'static str>), String> {
    let certain = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("this is a workbook or an archive; save its data as text".into());
        }
        [0x1f, 0x8b, ..] => return Err("the file is compressed; unpack it first".into()),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is in UTF-32; save it as UTF-8".into());
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => Some(UTF_16BE),
        _ => std::str::from_utf8(bytes).is_ok().then_some(UTF_8),
    };
    let guess = || {
        let mut detector = chardetng::EncodingDetector::new();
        detector.feed(bytes, true);
        detector.guess(None, false)
    };
    let (text, used, is_damaged) = given.or(certain).unwrap_or_else(guess).decode(bytes);
    if is_damaged || text.contains('\0') {
        return Err(format!("the file is not text in {}; name its encoding with --encoding", used.name()));
    }
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok((
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"),
        given.or(certain).is_none().then(|| used.name()),
    ))
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "Zürich;Genève;Köln\r\n1;2;3\r\n";
        let wide = |to_bytes: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}").encode_utf16().flat_map(to_bytes).collect()
        };
        let files: [Vec<u8>; 5] = [
            format!("\u{feff}{text}").into(),
            wide(u16::to_le_bytes, "\u{feff}"),
            wide(u16::to_be_bytes, "\u{feff}"),
            wide(u16::to_le_bytes, ""),
            encoding_rs::WINDOWS_1252.encode(text).0.into(),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes, None).unwrap().0, "Zürich;Genève;Köln\n1;2;3\n");
        }
    }

    #[test]
    fn a_guess_is_reported_and_can_be_overruled() {
        assert!(decode(b"caf\xe9 au lait", None).unwrap().1.is_some());
        assert_eq!(decode(b"\xe4\xe0", Some(encoding_rs::WINDOWS_1251)).unwrap(), ("да".into(), None));
        assert!(decode(b"PK\x03\x04", None).unwrap_err().contains("workbook"));
    }
}
