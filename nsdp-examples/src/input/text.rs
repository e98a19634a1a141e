//! From a file's bytes to text.

use std::path::Path;

use crate::failure::Failure;

/// The option that names a file's encoding.
#[derive(clap::Args)]
pub struct Encoding {
    /// The encoding of a file with no byte-order mark, such as windows-1252 or utf-16le
    #[arg(long, value_name = "NAME", default_value = "utf-8", value_parser = by_label)]
    encoding: &'static encoding_rs::Encoding,
}

impl Encoding {
    pub fn name(&self) -> &'static str {
        self.encoding.name()
    }
}

fn by_label(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or("not a known encoding; try windows-1252, utf-16le or shift_jis")
}

/// The text, with `\n` for every line end.
pub fn read_text(path: &Path, encoding: &Encoding) -> Result<String, Failure> {
    let bytes = std::fs::read(path).map_err(|error| Failure::file(path, error))?;
    let (mut text, used, is_damaged) = encoding.encoding.decode(&bytes);
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    // UTF-16 with no mark can be valid UTF-8, but is then full of zero bytes.
    if is_damaged || text.contains('\0') {
        let line = text.split('\n').take_while(|line| !line.contains(['\0', '\u{fffd}'])).count() + 1;
        let cause = format!(
            "line {line} is not text in {}; name the file's encoding with --encoding, such as windows-1252 \
             or utf-16le, or save it as plain, uncompressed text in UTF-8",
            used.name()
        );
        return Err(Failure::file(path, cause));
    }
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').into())
}
