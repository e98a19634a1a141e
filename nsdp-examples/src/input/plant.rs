//! A plant's matrices in JSON.

use nsdp::nalgebra::DMatrix;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;

/// The keys of a JSON object, in order and with any repeats.
pub struct PlantFile(Vec<(String, Value)>);

impl<'de> Visitor<'de> for PlantFile {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "an object with the keys A, B and C")
    }

    fn visit_map<M: MapAccess<'de>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

impl PlantFile {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut reader = serde_json::Deserializer::from_str(text);
        let file = reader.deserialize_map(Self(Vec::new())).and_then(|file| reader.end().map(|()| file));
        file.map_err(|error| {
            let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
            let found: String = line
                .char_indices()
                .filter(|&(at, _)| at + 1 >= error.column())
                .map(|(_, c)| c)
                .take(20)
                .collect();
            format!(
                "not a plant in JSON: {error}{}",
                if found.is_empty() { found } else { format!(", at `{found}`") }
            )
        })
    }

    /// A list of rows. MATLAB writes a vector as a flat list: that is a column if it has `rows`
    /// entries, and else a row.
    pub fn matrix(&self, key: &str, rows: Option<usize>) -> Result<DMatrix<f64>, String> {
        let value = match self.0.iter().filter(|(name, _)| name.trim() == key).collect::<Vec<_>>()[..] {
            [(_, value)] => value,
            [] => return Err(format!("the key \"{key}\" is missing")),
            _ => return Err(format!("the key \"{key}\" is given more than once")),
        };
        let lists: Vec<&[Value]> = match value {
            Value::Array(items) if items.iter().any(Value::is_array) || rows == Some(items.len()) => {
                items.iter().map(as_list).collect()
            }
            flat => vec![as_list(flat)],
        };
        let mut entries = Vec::new();
        for (i, list) in lists.iter().enumerate() {
            if list.len() != lists[0].len() {
                return Err(format!(
                    "row {} of \"{key}\" has {} entries, but the first has {}",
                    i + 1,
                    list.len(),
                    lists[0].len()
                ));
            }
            for (j, entry) in list.iter().enumerate() {
                let number = entry.as_f64().or_else(|| entry.as_str()?.trim().parse().ok());
                entries.push(number.ok_or_else(|| {
                    format!("row {}, column {} of \"{key}\" is {entry}, which is not a number", i + 1, j + 1)
                })?);
            }
        }
        if entries.is_empty() {
            return Err(format!("\"{key}\" is empty"));
        }
        Ok(DMatrix::from_row_slice(lists.len(), lists[0].len(), &entries))
    }
}

fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

#[cfg(test)]
mod tests {
    use super::PlantFile;
    use nsdp::nalgebra::{self, dmatrix};

    #[test]
    fn rows_and_flat_lists_are_read() {
        let file =
            PlantFile::parse(r#"{"name": "x", "A": [[1, 2], [3, 4e0]], "B": [5, 6], "C": [7, 8]}"#).unwrap();
        assert_eq!(file.matrix("A", None).unwrap(), dmatrix![1.0, 2.0; 3.0, 4.0]);
        assert_eq!(file.matrix("B", Some(2)).unwrap(), dmatrix![5.0; 6.0]);
        assert_eq!(file.matrix("C", None).unwrap(), dmatrix![7.0, 8.0]);
    }

    #[test]
    fn faults_are_named() {
        let file = PlantFile::parse(r#"{"A": [[1, 2], [3]], "B": [[null]], "C": 1, "C": 2}"#).unwrap();
        for (key, cause) in [("A", "row 2"), ("B", "null"), ("C", "more than once"), ("D", "missing")] {
            assert!(file.matrix(key, None).unwrap_err().contains(cause));
        }
        assert!(PlantFile::parse("{\n\"A\": [1,]}").err().unwrap().contains("line 2"));
    }
}
