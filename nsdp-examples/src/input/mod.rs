//! Reads files as people save them.

mod plant;
mod table;
mod text;

pub use plant::PlantFile;
pub use table::Table;
pub use text::{Encoding, read_text};
